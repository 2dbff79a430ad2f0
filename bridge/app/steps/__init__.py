"""What each of the four steps shows."""
