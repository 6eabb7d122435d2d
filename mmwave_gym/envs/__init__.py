"""The environments, one to a file, and their arguments."""
