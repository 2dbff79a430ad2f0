"""Work out what a table is from its names and values, or ask. `work_out.py` gives the order."""
