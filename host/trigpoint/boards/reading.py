"""Reads and finds board files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trigpoint.boards.chips import CHIPS, Chip, chip_of
from trigpoint.boards.devices import DEVICES, Settings, clash, device_fault
from trigpoint.boards.roles import USES, Role
from trigpoint.errors import TrigpointError
from trigpoint.resources import BOARD_CONFIGS
from trigpoint.toml_file import read_toml

VERSION = 1
_KEYS = ("version", "title", "chip", "machine", "reserved")


@dataclass(frozen=True)
class BoardFile:
    """``machine`` is how MicroPython's description of the board begins; empty if not stated."""

    path: Path
    title: str
    chip: Chip
    machine: str
    devices: dict[str, Settings]

    @property
    def is_stock(self) -> bool:
        return self.path.parent.parent == BOARD_CONFIGS

    @property
    def name(self) -> str:
        return self.path.parent.name if self.is_stock else self.path.stem

    def devices_of(self, role: Role) -> dict[str, Settings]:
        return {use: self.devices[use] for use in USES[role] if use in self.devices}


def _header_fault(document: dict[str, Any]) -> str | None:
    version = document.get("version")
    if type(version) is not int or version < 1:
        return f"a board file begins with version = {VERSION}"
    if version > VERSION:
        return f"this board file is of version {version}; upgrade trigpoint to read it"
    for key, value in document.items():
        if key not in _KEYS and key not in DEVICES:
            return f"{key!r} is not known; a board file has {', '.join([*_KEYS, *DEVICES])}"
        if key in DEVICES and not isinstance(value, dict):
            return f"{key} must be a table: [{key}]"
        if key in ("title", "chip", "machine") and not isinstance(value, str):
            return f"{key} must be text in quotes"
    if document.get("chip") not in CHIPS:
        return f"chip must be one of {', '.join(CHIPS)}"
    reserved = document.get("reserved", [])
    if not isinstance(reserved, list) or any(type(pin) is not int for pin in reserved):
        return "reserved must be a list of GPIO numbers"
    return None


def read_board(path: Path) -> BoardFile:
    document = read_toml(path, "board file")
    if fault := _header_fault(document):
        raise TrigpointError(fault, path)
    board = BoardFile(
        path,
        document.get("title", path.stem),
        CHIPS[document["chip"]],
        document.get("machine", ""),
        {use: document[use] for use in DEVICES if use in document},
    )
    for use, settings in board.devices.items():
        if fault := device_fault(use, settings, board.chip, document.get("reserved", [])):
            raise TrigpointError(fault, path)
    for role in Role:
        if fault := clash(board.devices_of(role)):
            raise TrigpointError(fault, path)
    return board


def stock_boards() -> dict[str, BoardFile]:
    boards = map(read_board, sorted(BOARD_CONFIGS.glob("*/board.toml")))
    return {board.name: board for board in boards}


def find_board(name: str) -> BoardFile:
    """A stock board by its name, however it is spaced or capitalised, or a user's own file."""
    boards = stock_boards()
    if board := boards.get(name.lower().translate(str.maketrans("", "", " -_"))):
        return board
    if not Path(name).is_file():
        raise TrigpointError(f"{name!r} is neither a board file nor one of {', '.join(boards)}")
    return read_board(Path(name))


def detect_board(machine: str) -> BoardFile:
    """The stock board that MicroPython describes so."""
    chip = chip_of(machine)
    if chip is None:
        raise TrigpointError(f"this is a {machine}; trigpoint runs on {', '.join(CHIPS)}")
    board = next(board for board in stock_boards().values() if board.chip is chip)
    if not machine.startswith(board.machine):
        raise TrigpointError(
            f"there is no board file for a {machine}. If its pins are those of a {board.title}, "
            f"give --board {board.name}; or else your own file, with --board FILE.toml"
        )
    return board
