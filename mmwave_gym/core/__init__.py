"""The compiled rules and dynamics. Nothing here checks its input: the callers have."""
