"""The validation loop, and the scores and diagnostics computed from its table."""
