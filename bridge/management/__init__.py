"""Goals, harvest, risk and the advice's own record, as plain functions of distributions."""
