"""A file to a tidy table: formats, finding the header, cells, limits and downloads."""
