"""All the detail of a run, for its reviewers."""
