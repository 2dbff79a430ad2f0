"""Each kind of file, other than delimited text, to a grid of cells or to typed columns."""
