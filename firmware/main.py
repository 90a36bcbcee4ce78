"""Starts the controller when the board boots."""

import asyncio
import json

from trigpoint_firmware.board import Board
from trigpoint_firmware.controller import Controller

with open("/board.json") as file:
    board = Board(json.load(file))
asyncio.run(Controller(board).run())
