"""The schedulers of flows. Each plans one pairing at a time, from the believed state alone."""
