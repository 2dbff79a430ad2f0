"""The study file, the model catalog, and running a study."""
