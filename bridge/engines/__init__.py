"""What fits a formula: the native engine, mgcv or the gam package."""
