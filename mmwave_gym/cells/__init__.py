"""A cell, the room that it stands in, its content, and the readers of its files."""
