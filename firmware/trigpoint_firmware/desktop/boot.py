"""Starts the controller on a PC."""

import asyncio
import json

from trigpoint_firmware.board import Board
from trigpoint_firmware.controller import Controller


def main(config_path: str) -> None:
    with open(config_path) as file:
        board = Board(json.load(file))
    for use, config in board.config["devices"].items():
        if "port" in config:  # the host waits for these, whether or not a feature uses them
            board.device(use)

    async def run() -> None:
        await Controller(board).run()

    asyncio.run(run())
