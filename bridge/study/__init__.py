"""The study file, running it, and the run folder."""
