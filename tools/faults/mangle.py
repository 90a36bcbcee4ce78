"""Seeded ways to spoil bytes and JSON values."""

import copy
import json
from binascii import crc32
from random import Random
from typing import Any

ODD_VALUES: list[Any] = [
    *(None, True, False, 0, 1, -1, 2, 255, 65_536, 2**31, -(2**31), 10**18, -(10**40), 10**400),
    *(0.5, -1e300, 1e999, "", "x", "0", "-1", "%s%d", "é~\n\0\t", "9" * 300, "../settings.log"),
    *([], [[]], [None], [0, 0], ["a", "b", "c"], [[1, 2, 3]] * 2, [0] * 200, {}, {"a": {}}),
]
_ODD_BYTES = b'\0\3\r\n ~$*,.-09eE"\\[{\x7f\x80\xc3\xff'


def mangle_bytes(random: Random, data: bytes, changes: int) -> bytes:
    spoilt = bytearray(data)
    for _ in range(changes):
        at, length = random.randrange(len(spoilt) + 1), random.choice((1, 1, 1, 2, 9, 200))
        byte = bytes([random.choice(_ODD_BYTES)])
        spoilt[at : at + length] = random.choice(
            (b"", byte, byte * length, random.randbytes(length), spoilt[at : at + length] * 2)
        )
    return bytes(spoilt)


def _places(value: Any) -> list[tuple[Any, Any]]:
    if not isinstance(value, dict | list):
        return []
    keys = list(value) if isinstance(value, dict) else range(len(value))
    return [(value, key) for key in keys] + [each for key in keys for each in _places(value[key])]


def mangle_value(random: Random, value: Any) -> Any:
    """A copy of a list or an object, with a part or two dropped, nudged or replaced."""
    value = json.loads(json.dumps(value))
    for _ in range(random.choice((1, 1, 2))):
        places = _places(value)
        if not places:
            break
        # The top level comes first, and matters most.
        holder, key = random.choice(places[: len(value)] if random.random() < 0.5 else places)
        choice = random.random()
        if choice < 0.15:
            del holder[key]
        elif choice < 0.3 and type(holder[key]) is int:
            holder[key] = random.choice((-holder[key], holder[key] + 1, holder[key] * 1000))
        elif choice < 0.4:
            other, name = random.choice(places)
            holder[key] = copy.deepcopy(other[name])
        else:
            holder[key] = copy.deepcopy(random.choice(ODD_VALUES))
    return value


def text(value: Any) -> bytes:
    """JSON that MicroPython reads, also where it holds an infinity."""
    return json.dumps(value, ensure_ascii=False).replace("Infinity", "1e999").encode()


def framed(payload: bytes) -> bytes:
    """A frame with the right CRC around any bytes."""
    body = b"~1 " + payload.replace(b"~", b"\\u007e")
    return body + b" %08x\r\n" % crc32(body)
