"""Models of the run from the counts so far."""
