"""The forecast models, by family."""
