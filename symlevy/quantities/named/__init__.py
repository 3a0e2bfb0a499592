"""The named quantities. Each module lists its own in `QUANTITIES`, with all that is known of them."""
