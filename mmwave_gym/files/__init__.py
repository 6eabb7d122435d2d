"""Reading and writing scenarios, schedules and tables."""
