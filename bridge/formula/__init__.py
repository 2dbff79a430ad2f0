"""R's formula grammar, model matrices, responses and their inverses, and writing R code."""
