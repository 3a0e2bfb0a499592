"""The root of H, and the policy that it gives."""
