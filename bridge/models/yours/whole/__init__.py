"""A script that runs from top to bottom, hindcast on the files of each earlier year."""
