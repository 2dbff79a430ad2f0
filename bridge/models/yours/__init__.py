"""The user's own scripts and saved fits as models."""
