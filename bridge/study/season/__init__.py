"""A forecast from the counts of a season that is under way."""
