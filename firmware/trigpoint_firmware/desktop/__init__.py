"""The desktop board: stand-ins for hardware, on a PC. Nothing here is flashed."""
