"""Every model by its name: how its text is read, how it is made, and what it is."""
