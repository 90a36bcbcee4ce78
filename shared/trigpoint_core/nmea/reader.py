"""Turns a receiver's bytes, in any chunking, into epochs."""

from trigpoint_core.dates import make_date, step_date
from trigpoint_core.native import const
from trigpoint_core.nmea import fields
from trigpoint_core.nmea import scan as nmea_scan
from trigpoint_core.nmea.accuracy import QUECTEL, Accuracy
from trigpoint_core.nmea.cycle import BITS, is_complete, new_memory
from trigpoint_core.nmea.decimals import differ, rounding_dmm
from trigpoint_core.nmea.epoch import Epoch
from trigpoint_core.nmea.fields import (
    LAYOUTS,
    LEAST_FIELDS,
    MISSING,
    TALKER,
    UTC,
    quality_of,
    read_fields,
    take_position,
)
from trigpoint_core.nmea.scan import (
    EPE,
    GGA,
    GNS,
    GSA,
    GST,
    KIND,
    LENGTH,
    OTHER,
    RMC,
    scan,
)
from trigpoint_core.units import DAY_MS, elapsed_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_HALF_DAY_MS = const(43_200_000)
_LAG_MS = const(2000)  # how far a sentence may trail its epoch
_XFILL = const(15)  # GGK's code for RTK that has lost its base and is bridged by satellite


class NmeaReader:
    """Calls ``on_epoch`` once for each epoch that has a position sentence, with or without a fix.

    The ``Epoch`` is reused, so copy what you keep. An epoch is reported when its cycle is
    complete, else at ``flush`` or the next UTC. A recorded log is in no hurry: with ``live`` off,
    the reader waits for the next UTC, and so misses no sentence that the receiver seldom sends.
    """

    def __init__(self, on_epoch: "Callable[[Epoch], None]", live: bool = True) -> None:
        self.epoch = Epoch()
        self.accuracy = Accuracy(self.epoch)
        self.pending = False  # an epoch has begun and is not yet reported
        self.line = bytearray(nmea_scan.LINE_BYTES)
        self._on_epoch = on_epoch
        self._on_sentence: Callable[[int, int], None] | None = None
        self._live = live
        self._state = nmea_scan.new_state()
        self._slots = fields.new_slots()
        self._cycles = new_memory()
        self._timed_out = False
        self._utc = -1
        self._recent = [-1] * 4  # a ring of the UTCs before this one
        self._opened = 0  # counts epochs, and starts again before it grows large
        self._has_extras = False  # whether the epoch has more than a position and its sigmas
        self._rank = 0
        self._quality = 0
        self._date_utc = 0
        self._date_field = MISSING  # the last date as ddmmyy, and as it was read
        self._date_read: int | None = None
        self._talker = 0  # of the position: its two letters as one number
        self._xfill_utc = -2
        self._decimals = 0  # of the last position that was not garbled
        self._usual_decimals = [0] * (GGA + 1)  # by kind of sentence
        self._odd_decimals = 0
        self._epochs = self._malformed = self._late = 0
        # To find a method, MicroPython first searches every attribute of the instance. Storing the
        # busiest methods as attributes ends that search early.
        self._sentence, self._open = self._sentence, self._open  # type: ignore[method-assign]
        self._take_position = self._take_position  # type: ignore[method-assign]
        self._report = self._report  # type: ignore[method-assign]

    def tap(self, on_sentence: "Callable[[int, int], None] | None") -> None:
        """Have every valid sentence shown, as ``(kind, length)`` of ``line``.

        The call comes after the sentence has opened its epoch, and before it can close it.
        """
        self._on_sentence = on_sentence
        self._state[nmea_scan.KEEP_OTHERS] = on_sentence is not None

    def counts(self) -> dict[str, int]:
        counts = nmea_scan.counts(self._state)
        counts.update({"malformed": self._malformed, "late": self._late, "epochs": self._epochs})
        return counts

    def feed(self, data: bytes | bytearray, end: int = -1) -> None:
        """Read the first ``end`` bytes of ``data``, or all of it."""
        if end < 0:
            end = len(data)
        at = 0
        while at < end:
            at = scan(data, at, end, self.line, self._state)
            kind = self._state[KIND]
            if kind:
                if kind != OTHER and self._sentence(kind):
                    if self._on_sentence:
                        self._on_sentence(kind, self._state[LENGTH])
                    self._report()
                elif self._on_sentence:
                    self._on_sentence(kind, self._state[LENGTH])

    def flush(self) -> None:
        """The line has gone quiet, or the log has ended."""
        self._timed_out = True
        self._report()

    def _sentence(self, kind: int) -> bool:
        """Take a sentence in, and say whether the epoch should be reported now."""
        slots = self._slots
        count = read_fields(self.line, LAYOUTS, kind, slots)
        utc = slots[UTC]
        quality = quality_of(kind, slots) if kind <= GGA else 0
        if quality < 0 or (count if quality else abs(count)) < LEAST_FIELDS[kind]:
            self._malformed += 1
            return False

        if kind > GST:
            self._take_extras(kind, utc)
            utc = self._utc
            if self._timed_out or utc < 0:  # it leads the next cycle
                return False
        elif utc == MISSING:
            if kind == GST or (kind == GNS and slots[fields.MODE] == MISSING):
                return False
            self._open(-1)  # a receiver that does not know the time yet
            self._take_position(kind, 0)
            return True
        else:
            if utc != self._utc:
                if (kind == GST or utc in self._recent) and self._trails(utc):
                    self._late += 1
                    if kind == GST:
                        self.accuracy.take(slots, utc, self._talker)
                    return False
                self._open(utc)
            elif not self.pending:
                self._late += 1
            if kind == GST:
                self.accuracy.take(slots, utc, self._talker)
            else:
                self._take_position(kind, quality)
        return is_complete(self._cycles, BITS[kind], self._opened, utc) > 0 and self._live

    def _trails(self, utc: int) -> bool:
        """Whether this time is that of an epoch just past."""
        lag = elapsed_ms(utc, self._utc) if self._utc >= 0 else -DAY_MS
        return abs(lag) <= _LAG_MS and (lag > 0 or utc in self._recent)

    def _open(self, utc: int) -> None:
        if self.pending:
            self._report()
        self._opened = opened = self._opened + 1 & 0xFFFF
        self._recent[opened & 3] = self._utc
        self._utc = utc
        self._rank = 0
        self._timed_out = False
        self.pending = True

    def _take_position(self, kind: int, quality: int) -> None:
        if (kind != GGA and not self._take_beside_position(kind, quality)) or not self.pending:
            return
        talker = self._slots[TALKER]
        # Within a kind, a fix comes first, then the combined solution (talker GN).
        rank = kind * 4 + (2 if quality else 0) + (talker == 0x474E)
        best = self._rank
        if best >> 2 == kind and talker != self._talker:
            self.accuracy.note_rivals()
        if rank > best:
            self._rank = rank
            self._talker = talker
            take_position(self.epoch, quality, self._slots)

    def _take_beside_position(self, kind: int, quality: int) -> bool:
        """Take what RMC, GNS and GGK hold that GGA does not. False if no position comes with it."""
        self._has_extras = True
        slots = self._slots
        date = slots[fields.DATE]
        if quality and date != MISSING:
            if kind != RMC:  # GGK has the month first
                date = date // 100 % 100 * 10000 + date // 10000 * 100 + date % 100
            if date != self._date_field:
                self._date_field = date
                self._date_read = make_date(date % 100, date // 100 % 100, date // 10000)
            self._take_date(self._date_read, slots[UTC])
        if kind == GNS:  # one with no mode only tells of one constellation's corrections
            return slots[fields.MODE] != MISSING
        if self.pending and kind != RMC:
            if slots[fields.QUALITY] in (8, 9):
                self.epoch.dimension = 2
            elif slots[fields.QUALITY] == _XFILL:
                self._xfill_utc = self._utc
            if slots[fields.PDOP] != MISSING:
                self.epoch.pdop_e4 = slots[fields.PDOP]
        return True

    def _take_extras(self, kind: int, utc: int) -> None:
        self._has_extras = True
        slots = self._slots
        epoch = self.epoch
        if kind == GSA:
            if slots[fields.DIMENSION] > (epoch.dimension or 0):
                epoch.dimension = slots[fields.DIMENSION]
                epoch.pdop_e4 = None if slots[fields.PDOP] == MISSING else slots[fields.PDOP]
        elif kind == EPE:  # it has no time, and follows its position
            if slots[fields.VERSION] == 2 and self._utc >= 0:
                slots[TALKER] = QUECTEL
                self.accuracy.take(slots, self._utc, self._talker)
        elif utc != MISSING:
            year, month, day = slots[fields.YEAR], slots[fields.MONTH], slots[fields.DATE]
            self._take_date(make_date(year, month, day), utc)

    def _take_date(self, date: int | None, utc: int) -> None:
        if date:
            self.epoch.date = date
            self._date_utc = utc

    def _take_decimals(self) -> None:
        """Judge a position that has other numbers of decimals than the last one had.

        The first such sentence counts as garbled. A second alike means that the receiver's
        format has changed.
        """
        epoch = self.epoch
        decimals, kind = epoch.decimals, self._rank >> 2
        epoch.garbled = decimals != self._odd_decimals and differ(
            decimals, self._usual_decimals[kind]
        )
        if epoch.garbled:
            self._odd_decimals = decimals
            self._decimals = -1
        else:
            self._odd_decimals = 0
            self._decimals = self._usual_decimals[kind] = decimals
        self.accuracy.set_rounding(rounding_dmm(decimals, epoch.lat_minutes))

    def _report(self) -> None:
        if not self.pending:
            return
        self.pending = False
        if not self._rank:
            return
        epoch = self.epoch
        utc = self._utc
        epoch.utc_ms = utc if utc >= 0 else None
        if epoch.date and utc >= 0:
            if not -_HALF_DAY_MS <= utc - self._date_utc <= _HALF_DAY_MS:
                epoch.date = step_date(epoch.date, 1 if utc < self._date_utc else -1)
            self._date_utc = utc
        if self._xfill_utc == utc:
            self._xfill_utc = -2
            if epoch.quality == 4:  # as GGA has it, though its accuracy decays
                epoch.quality = 5
        quality = epoch.quality
        if quality and epoch.decimals != self._decimals:
            self._take_decimals()
        accuracy = self.accuracy
        if accuracy.utc >= 0:
            accuracy.settle(utc, self._talker, quality == self._quality)
        self._quality = quality
        self._epochs += 1
        self._on_epoch(epoch)
        if self._has_extras:
            self._has_extras = False
            epoch.dimension = epoch.pdop_e4 = None
