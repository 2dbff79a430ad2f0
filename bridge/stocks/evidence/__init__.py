"""What a table's values show: parts of a run, rates made from it, and zeros that are no counts."""
