"""This end of the R package, `r_scripts/salmonbridge`."""
