"""Models that forecast each age class and add them up."""
