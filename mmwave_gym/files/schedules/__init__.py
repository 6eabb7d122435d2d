"""Schedules as JSON and as CSV."""
