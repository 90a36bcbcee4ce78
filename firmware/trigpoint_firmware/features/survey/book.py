"""The field book: stored points, which stay in the journal and take no memory of their own."""

from array import array
from binascii import a2b_base64, b2a_base64, crc32

from trigpoint_core.native import const
from trigpoint_firmware.errors import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_firmware.controller import Controller

_BULK = ("point", "point_deleted", "check")
SHOWN = _BULK + ("edit",)
_LANDMARKS = ("edit", "point_deleted", "control", "site")
_OBSERVATIONS = ("point", "check", "control")
_POINT_BYTES = const(440)
_RESERVE = const(49152)  # bytes kept free, so that a new job and its calibration can be pushed
_LOW_ROOM = const(500)  # points
_RECENT_CODES = const(8)
_SIEVE_BYTES = const(2048)


def _schemas() -> "Message":
    """By type of record, for ``formats.schema.fits``. A number is an integer's width in bits."""
    lengths = [(48, None)] * 3
    measured = {"result": lengths, "spread": lengths[:2], "pole": [48, 48], "base": (30, None)}
    aimed = dict(measured, target=str, known=lengths)
    return {
        "point": (
            dict(measured, point=str, code=str, target=...),
            dict(aimed, point=str, code=str),
        ),
        "check": dict(aimed, point=...),
        "point_deleted": {"deleted": str, "of": 30},
        "edit": {"of": [[30, 30]], "set": {"id": (str, ...)}},
        "code": {"definition": list},
        "site": {"pack": int, "geoid": (dict, None, ...)},
    }


def following_id(id: str) -> str:
    """The last number in an id, counted on: A009 gives A010, and 7B gives 8B."""
    end = len(id)
    while end and id[end - 1] not in "0123456789":
        end -= 1
    if not end:
        return id + "1"
    start = end
    while start and id[start - 1] in "0123456789":
        start -= 1
    number = str(int(id[start:end]) + 1)
    return id[:start] + "0" * (end - start - len(number)) + number + id[end:]


def _sieve_bits(id: str) -> tuple[int, int]:
    crc = crc32(id.encode())
    return crc % (8 * _SIEVE_BYTES), (crc >> 16) % (8 * _SIEVE_BYTES)


class FieldBook:
    """What the journal's records add up to. An offset is a record's place in the journal.

    ``last`` is the newest point's offset, until it is deleted. ``base`` is the job's first station.

    ``strings`` are the open ones, as ``Strings.save`` gives them. ``landmarks`` are the offsets of
    the records that ``Edits`` needs. ``defined`` marks the library's codes that the job records.
    ``outdated`` names the control that was edited since the calibration was fitted.
    """

    def __init__(self, controller: "Controller") -> None:
        self.journal = journal = controller.journal
        self._events = controller.events
        self.code = ""
        self.codes: list[str] = []
        self._forget()
        journal.readers.append(self._read)
        journal.describers.append(_schemas)
        journal.bulk += _BULK
        journal.summaries["book"] = self
        controller.on_close.append(self._forget)
        controller.features["site"].after_swap.append(self.warn_of_room)

    def _forget(self) -> None:
        self.count = 0
        self.next_id = self._following = "1"
        self.last: int | None = None
        self.base: int | None = None
        self.described_pack = None
        self.strings: list[list[Any]] = []
        self.landmarks = array("I")
        self.defined: list[int] = []
        self.outdated: list[str] = []
        self.is_edited = False
        self._before: list[Any] = []  # the code and the strings before the last point
        self._sieve = bytearray(_SIEVE_BYTES)  # a Bloom filter of the ids in use

    def save(self) -> "list[object]":
        """What the journal's checkpoint keeps. It has the id that follows from the records."""
        sieve = b2a_base64(self._sieve).decode()
        points = [self.count, self._following, self.last, self.base, self.code, self.codes, sieve]
        return [points, self.strings, self._before, self.is_edited, list(self.landmarks)]

    def restore(self, saved: "list[Any]") -> None:
        self.count, self.next_id, self.last, self.base, self.code, self.codes, sieve = saved[0]
        self.strings, self._before, self.is_edited = saved[1:4]
        self.landmarks = array("I", saved[4])
        self._following = self.next_id
        self._sieve = bytearray(a2b_base64(sieve))

    async def warn_of_room(self, reply: "Message") -> None:
        if self.is_low():
            warning = "the flash now has room for only %s points" % self.room
            reply.setdefault("warnings", []).append(warning)

    def _read(self, record: "Message", offset: int) -> None:
        kind = record["type"]
        is_mean = kind == "point" and "recipe" in record and record["recipe"]["method"] == "mean"
        if is_mean or kind in _LANDMARKS:
            self.landmarks.append(offset)
            self.is_edited |= kind in SHOWN
        if is_mean:
            self.count += 1
            self.last = None
        elif kind == "point":
            self.count += 1
            self._before = [self.code, self.strings]
            self.strings = record.get("strings", self.strings)
            self.last = offset
            if "by_target" not in record:  # an id from a target is not one of the crew's series
                self.next_id = self._following = following_id(record["point"])
            code = record["code"]
            if "target" not in record:  # a staked point borrows its target's code
                self.code = str(record.get("next_code", code))
            if code:
                self.codes = [code] + [c for c in self.codes if c != code][: _RECENT_CODES - 1]
            self._sift(record["point"])
            self._sift(record.get("target", ""))
        elif kind == "edit":
            changes = record["set"]
            self._sift(changes.get("id", ""))
            if "deleted" in changes:  # such an edit names only the points that it changes
                count = sum([last - first + 1 for first, last in record["of"]])
                self.count += -count if changes["deleted"] else count
                self.last = None
        elif kind == "point_deleted":
            self.count -= 1
            self.last = None
            if self._before and self._before[1] != self.strings:
                self.code, self.strings = self._before
            if "by_target" not in record:
                self.next_id = self._following = record["deleted"]
        elif kind == "site":
            self.described_pack = record["pack"]
        elif kind == "code":
            self.defined.append(self.code_mark(record["definition"]))
        elif kind.startswith("calibration") and record.get("origin") != "refit":
            self.outdated = self.outdated if kind == "calibration_options" else []
        if kind in _OBSERVATIONS and self.base is None and "carried" not in record:
            self.base = record.get("base")
        if self.journal.live and kind in SHOWN:
            self._events.publish("point", record)

    def _sift(self, id: str) -> None:
        for bit in _sieve_bits(id):
            self._sieve[bit >> 3] |= 1 << (bit & 7)

    def code_mark(self, row: "list[Any]") -> int:
        """What ``defined`` holds of a row of the code library."""
        return crc32(repr(row).encode()) >> 2

    @property
    def room(self) -> int | None:
        """The number of points that the flash would still take, where that can be known."""
        return self.journal.room(_RESERVE, _POINT_BYTES)

    def is_low(self) -> bool:
        room = self.room
        return room is not None and room < _LOW_ROOM

    def check_room(self) -> None:
        if self.journal.fault:
            raise Refusal(self.journal.fault)
        if self.room == 0:
            raise Refusal("the flash is full. Pull the job, and start a new one: trigpoint new-job")

    def may_hold(self, id: str) -> bool:
        """False only if no point has ever had this id, or this target."""
        return all(self._sieve[bit >> 3] >> (bit & 7) & 1 for bit in _sieve_bits(id))
