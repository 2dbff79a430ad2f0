"""The local web app. It edits a study file, and hands that to the public functions."""
