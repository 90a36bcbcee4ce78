"""Starts the controller when the board boots."""
