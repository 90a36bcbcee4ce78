"""Finds and opens a board's serial port."""

import errno
import os
import socket
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Protocol, TypeVar

import serial
from serial.tools.list_ports_common import ListPortInfo
from serial.urlhandler import protocol_socket

from trigpoint.controller.link.prompt import PromptWatch
from trigpoint.errors import TrigpointError

POLL_SECONDS = 0.05
_BUSY_SECONDS = 3
_MOST_BYTES = 4096

# USB vendors of MicroPython boards, and of the serial bridges on ESP32 boards.
_BOARD_VENDORS = {0x2E8A, 0x303A, 0xF055}
_SILICON_LABS = 0x10C4
_BRIDGE_VENDORS = {_SILICON_LABS, 0x1A86, 0x0403}

_Opened = TypeVar("_Opened")


class Port(Protocol):
    """A byte line. Both calls raise ``OSError`` when the line is gone."""

    def receive(self) -> bytes:
        """What has come, waiting ``POLL_SECONDS`` at most."""

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def listed_ports() -> Sequence[ListPortInfo]:
    """The PC's serial ports; none where they cannot be listed, so that ``--port`` still works."""
    try:
        from serial.tools import list_ports
    except (ImportError, AttributeError):  # a system that pyserial does not know, or Wine
        return []
    return list_ports.comports()


def find_port() -> str:
    if named := os.environ.get("TRIGPOINT_PORT"):
        return named
    ports = listed_ports()
    for vendors in (_BOARD_VENDORS, _BRIDGE_VENDORS):
        fitting = sorted(port.device for port in ports if port.vid in vendors)
        if len(fitting) == 1:
            return str(fitting[0])
        if fitting:
            raise TrigpointError(f"several ports fit ({', '.join(fitting)}); choose with --port")
    raise TrigpointError(
        "no board was found. Plug it in with a cable that carries data, or name its port with "
        "--port (trigpoint sim prints the port of a simulated one)"
    )


def _is_busy(error: Exception) -> bool:
    number = getattr(error, "errno", None)
    # On Windows, pyserial gives only the error's repr, whose wording is in the user's language.
    return number in (errno.EAGAIN, errno.EBUSY) or "PermissionError(13," in str(error)


def _advice(error: Exception) -> str:
    number = getattr(error, "errno", None)
    text = str(error)
    if _is_busy(error):
        return (
            "the port is busy. Close the other program that uses it (a monitor, mpremote, Thonny)"
        )
    if number == errno.EACCES:
        return (
            "you may not open this port. On Linux, add yourself to its group "
            "(sudo usermod -aG dialout $USER) and log in again"
        )
    if number == errno.ENOENT or "FileNotFoundError" in text:
        return "there is no such port. Check the cable, or leave out --port to search for the board"
    return f"cannot open this as a serial port ({text})"


def _open_without_reset(name: str, baud: int) -> serial.Serial:
    """Open a port without ever setting RTS while DTR is clear, which resets an ESP32 board."""
    line = serial.serial_for_url(
        name, baud, timeout=POLL_SECONDS, write_timeout=5, exclusive=True, do_not_open=True
    )
    # The first time after it is plugged in, Windows' driver of a CP210x sets RTS before DTR.
    by_hand = sys.platform == "win32" and any(
        port.device.upper() == name.upper() and port.vid == _SILICON_LABS for port in listed_ports()
    )
    if by_hand:
        line.dtr = line.rts = False
    line.open()
    if by_hand:
        line.dtr = True
        line.rts = True
    return line


def close_line(line: serial.Serial) -> None:
    """Close a port, RTS first. Left to itself, Windows clears DTR first, which resets an ESP32."""
    if sys.platform == "win32":
        with suppress(OSError):
            line.rts = False
            line.dtr = False
    line.close()


def read_waiting(line: serial.Serial) -> bytes:
    """What has come on a line from ``open_line``, waiting ``POLL_SECONDS`` at most."""
    data = bytes(line.read(1))
    if data and isinstance(line, protocol_socket.Serial):  # its in_waiting is never more than 1
        line.timeout = 0
        try:
            with suppress(OSError):  # the line's end is for the next call to report
                data += line.read(_MOST_BYTES)
        finally:
            line.timeout = POLL_SECONDS
        return data
    while data and len(data) < _MOST_BYTES and (waiting := line.in_waiting):
        data += line.read(waiting)
    return data


def open_when_free(
    open_port: Callable[[], _Opened], is_busy: Callable[[Exception], bool]
) -> _Opened:
    """Try again while the error ``is_busy``: a port that has just been closed can stay locked."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            return open_port()
        except Exception as error:
            if not is_busy(error) or time.monotonic() > deadline:
                raise
        time.sleep(POLL_SECONDS)


def open_line(name: str, baud: int = 115200) -> serial.Serial:
    """A serial port, or a pyserial URL."""
    try:
        return open_when_free(lambda: _open_without_reset(name, baud), _is_busy)
    except (OSError, ValueError) as error:
        raise TrigpointError(_advice(error), name) from error


class SerialPort:
    """A board that is found at MicroPython's prompt is restarted.

    ``overhear`` is given every byte that comes, whether or not it is part of a frame.
    """

    def __init__(self, name: str, overhear: Callable[[bytes], None] | None = None) -> None:
        self._overhear = overhear
        self._prompt = PromptWatch(name)
        self._line = open_line(name)

    def receive(self) -> bytes:
        data = read_waiting(self._line)
        if self._overhear:
            self._overhear(data)
        if keys := self._prompt.answer(data):
            self._line.write(keys)
        return data

    def send(self, data: bytes) -> None:
        self._prompt.expect()
        self._line.write(data)

    def close(self) -> None:
        close_line(self._line)


class SocketPort:
    """A direct line to a desktop board that this process started."""

    def __init__(self, line: socket.socket) -> None:
        self._line = line
        line.settimeout(POLL_SECONDS)

    def receive(self) -> bytes:
        try:
            data = self._line.recv(65536)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionResetError("the desktop board has stopped")
        return data

    def send(self, data: bytes) -> None:
        self._line.sendall(data)

    def close(self) -> None:
        self._line.close()
