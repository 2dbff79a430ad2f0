"""Ocean indices, their providers' files and their seasons."""
