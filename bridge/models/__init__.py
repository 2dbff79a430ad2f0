"""The model protocol, distributions, formulas, and one file per model family."""
