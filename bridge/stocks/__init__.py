"""A table to each stock's years: ages, broods, daily counts, roles and prepare steps."""
