"""From what the loop found to the tables and notes of a run."""
