"""A formula as a forecast model."""
