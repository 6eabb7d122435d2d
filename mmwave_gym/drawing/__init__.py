"""Pictures of cells and schedules. Only this package and the charts load matplotlib."""
