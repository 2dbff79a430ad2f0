"""R workers. No code outside this package imports rpy2 or starts R."""
