"""From a grid of cells to the table in it: its range, its heading and its rows."""
