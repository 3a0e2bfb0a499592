"""Results as people read them: tables, LaTeX documents and plots."""
