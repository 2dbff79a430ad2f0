"""The default model and its members."""
