"""What every model stands on: the protocol, what was known when, and distributions."""
