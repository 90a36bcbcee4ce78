"""The controller: an asyncio app for MicroPython, with its drivers and modes."""
