"""The search over all sets of predictors."""
