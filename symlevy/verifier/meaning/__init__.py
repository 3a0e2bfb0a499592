"""From a tree to what it means: each name resolved, each domain stated, each condition of sense kept."""
