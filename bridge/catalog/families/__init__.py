"""The catalog entries, in a file for each family of models."""
