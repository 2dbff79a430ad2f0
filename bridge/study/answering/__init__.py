"""Answer for earlier issued forecasts: how each did, and what has changed since the last."""
