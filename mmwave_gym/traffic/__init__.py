"""The traffic that a user describes: flows and recorded traces, with the readers of their files."""
