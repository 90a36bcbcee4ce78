"""Checks a caster's certificate, and keeps the work of that away from a measurement.

The handshake does not wait for the network, but its arithmetic cannot be interrupted, and may
take a board many seconds at a time, which is longer than the watchdog allows.
"""

import errno
import ssl
import sys
import time

from trigpoint_core.native import const
from trigpoint_core.ntrip import states
from trigpoint_firmware.clock import age_ms, ticks_ms
from trigpoint_firmware.errors import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller
    from trigpoint_firmware.features.ntrip.line import Line

_FILE = "authority.der"
_MOST_BYTES = const(4096)
_HANDSHAKE_MS = const(20_000)
_LONGEST_HOLD_MS = const(20_000)
# The error numbers with which CPython's TLS says that it must wait to read or to write.
_NOT_YET = () if sys.implementation.name == "micropython" else (2, 3)


def _context(controller: "Controller", name: str) -> "Any":
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_mode = ssl.CERT_REQUIRED
    with controller.storage.open(name) as file:
        context.load_verify_locations(cadata=file.read(_MOST_BYTES))
    return context


def _set_clock(controller: "Controller") -> bool:
    """A board starts years in the past, when no certificate was valid yet. False if it stays so."""
    if sys.platform not in ("rp2", "esp32"):
        return True
    fix = controller.features["rover"].fix
    if fix.quality and fix.date and fix.utc_ms is not None:
        from machine import RTC

        day = (fix.date // 10_000, fix.date // 100 % 100, fix.date % 100)
        RTC().datetime(day + (0,) + divmod(min(fix.utc_ms // 60_000, 1439), 60) + (0, 0))
    return time.gmtime()[0] >= 2026


def _step(controller: "Controller", line: "Line") -> bool:
    """Take the handshake as far as it can go, and say whether the request has gone."""
    watchdog = controller.board.device("watchdog")
    if not watchdog:
        return line.flush()
    watchdog.stop()
    try:
        return line.flush()
    finally:
        watchdog.start()


async def secure(
    controller: "Controller",
    line: "Line",
    host: str,
    request: bytes,
    pause: "Callable[[], Awaitable[None]]",
) -> str | None:
    """Turn ``line`` to TLS with ``host`` and send ``request``, or give the state that says why not.

    ``pause`` is awaited between the steps.
    """
    if not _set_clock(controller):
        return states.NO_DATE
    try:
        context = _context(controller, _FILE)
    except (OSError, ValueError):
        return states.BAD_CERTIFICATE
    survey, began = controller.features["survey"], ticks_ms()
    try:
        options = {"server_hostname": host, "do_handshake_on_connect": False}
        line.wrap(context.wrap_socket(line.socket, **options), _NOT_YET)
        line.queue(request)
        while age_ms(began) < _LONGEST_HOLD_MS + _HANDSHAKE_MS:
            # A measurement that lacks corrections soon ends by itself.
            held = survey.measurement and age_ms(began) < _LONGEST_HOLD_MS
            if not held and _step(controller, line):
                return None
            await pause()
    except ValueError:
        return states.BAD_CERTIFICATE
    except OSError as error:
        return states.NO_MEMORY if error.errno == errno.ENOMEM else states.TLS_FAILED
    return states.NO_ANSWER


async def _keep_authority(controller: "Controller", name: str, request: "Message") -> None:
    try:
        _context(controller, name)
    except (OSError, ValueError):
        raise Refusal("the controller cannot use this certificate. It takes RSA and ECDSA, in DER")
    controller.storage.rename(name, _FILE)


HANDLERS = {"push:authority": _keep_authority}
