"""What one run of a script shows, and the study that is written from it."""
