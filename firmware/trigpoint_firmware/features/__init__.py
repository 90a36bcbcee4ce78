"""What a controller can do. Each has ``async install(controller)``, and a board file lists it."""
