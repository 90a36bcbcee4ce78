"""The part that runs on MicroPython, in one process with the firmware."""
