"""Starts trigpoint when the board boots."""

from trigpoint_firmware.boot import main

main()
