"""Stock–recruitment models."""
