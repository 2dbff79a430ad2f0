"""The memo for managers: a page or two that they can act on, and its short appendices."""
