"""Each option of a study, declared once, and the editions of its defaults."""
