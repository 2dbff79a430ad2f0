"""What the app needs of the library, beyond the public functions. None of it is public."""
