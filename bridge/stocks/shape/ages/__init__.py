"""A wide table's columns of ages: which they are, their total, and which year a row is."""
