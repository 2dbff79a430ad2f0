"""A run as people read it: terminal text, figures, the HTML page and the workbook."""
