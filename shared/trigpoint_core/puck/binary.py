"""The binary formats. Only a packet's first byte has the sync bit, so each one starts afresh."""

from trigpoint_core.puck import CHORD, NO_KEY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeAlias

    from trigpoint_core.puck import Format, OnPacket

    Packet: TypeAlias = tuple[int, int, int, bool] | None


def _from_mask(mask: int, first: int) -> int:
    if mask in (1, 2, 4, 8):
        return first + (1, 2, 4, 8).index(mask)
    return CHORD + mask if mask else NO_KEY


def _sixteen_bits(b: bytearray) -> tuple[int, int]:
    return (b[0] & 3) << 14 | b[1] << 7 | b[2], (b[3] & 3) << 14 | b[4] << 7 | b[5]


def _calcomp_key(b: bytearray) -> int:
    code = b[0] >> 2 & 15
    return code if b[0] & 0x40 else _from_mask(code, 0)


def _calcomp(b: bytearray) -> "Packet":
    if b[3] & 0x40:
        return None
    x, y = _sixteen_bits(b)
    return x | (b[3] & 0x18) << 13, y | (b[3] & 4) << 14, _calcomp_key(b), not b[3] & 0x20


def _calcomp16(b: bytearray) -> "Packet":
    x, y = _sixteen_bits(b)
    return x, y, _calcomp_key(b), True


def _numonics(b: bytearray) -> "Packet":
    x, y = _sixteen_bits(b)
    away = b[0] >> 2 & 15 == 15
    return x, y, NO_KEY if away else _calcomp_key(b), not away


def _mm(b: bytearray) -> "Packet":
    if b[0] & 0x18 != 0x18:  # a negative sign: the table is not in absolute mode
        return None
    key = b[0] & 7
    key = CHORD + key if key > 4 else key or NO_KEY
    return b[1] | b[2] << 7, b[3] | b[4] << 7, key, not b[0] & 0x40


def _uiof(b: bytearray) -> "Packet":
    if b[0] & 0x30 or (b[1] | b[4] | b[7]) & 0x20:
        return None
    x = b[2] | b[3] << 6 | b[4] << 12
    return x, b[5] | b[6] << 6 | b[7] << 12, b[1] or NO_KEY, not b[0] & 1


def _wacom4(b: bytearray) -> "Packet":
    x, y = _sixteen_bits(b)
    return x, y, _from_mask(b[3] >> 3, 1), bool(b[0] & 0x40)


# name: (unpack, sync bit, length, length with pressure or tilt)
PACKETS = {
    "calcomp": (_calcomp, 0x80, 6, 6),
    "calcomp16": (_calcomp16, 0x80, 6, 6),
    "numonics": (_numonics, 0x80, 6, 6),
    "mm": (_mm, 0x80, 5, 5),
    "uiof": (_uiof, 0x40, 8, 11),
    "wacom4": (_wacom4, 0x80, 7, 9),
}


class BinaryDecoder:
    """``intact`` counts the bytes of well-formed packets, and ``damaged`` the other stretches."""

    def __init__(self, format: "Format", on_packet: "OnPacket") -> None:
        self.intact = self.damaged = 0
        self._unpack, self._sync, self._length, self._longest = PACKETS[format["packet"]]
        self._on_packet = on_packet
        self._packet = bytearray(self._length)
        self._count = 0  # since the last sync byte; 0 before the first
        self._good = False

    def feed(self, data: bytes | bytearray, count: int) -> None:
        packet, sync, length = self._packet, self._sync, self._length
        for i in range(count):
            byte = data[i]
            if byte & sync:
                self.flush()
            elif not self._count:
                continue
            held = self._count
            self._count = held + 1
            if held < length:
                packet[held] = byte & (sync - 1)
                if held + 1 == length:
                    values = self._unpack(packet)
                    if values:
                        self._good = True
                        self._on_packet(*values)

    def flush(self) -> None:
        """The packet has ended, and so perhaps has the stream."""
        count = self._count
        if self._good and (count == self._length or count == self._longest):
            self.intact += count
        elif count:
            self.damaged += 1
        self._count = 0
        self._good = False
