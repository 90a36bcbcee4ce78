"""Drivers of real hardware. Each has ``open_device(config)``, and a board file names it."""
