"""From .tex files to located claims, and their verdicts. The source is parsed, and never run."""
