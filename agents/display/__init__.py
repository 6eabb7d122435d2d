"""Every table, chart and progress bar."""
