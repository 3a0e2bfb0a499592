"""What a user states: settings, model files and the vocabulary."""
