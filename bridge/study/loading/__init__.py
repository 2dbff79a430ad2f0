"""From a study and its files to the stocks and models that the loop runs."""
