"""A job as CSV or PNEZD, with memory for one point at a time: the journal is read three times."""

from binascii import crc32

from trigpoint_core.calibration.book import ControlBook
from trigpoint_core.export import basis, cells
from trigpoint_core.export.text import Names, csv_line
from trigpoint_core.export.verdicts import can_be_judged, judge
from trigpoint_core.native import const
from trigpoint_core.survey import status

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterable, Iterator
    from typing import Any

    from trigpoint_core.formats.frames import Message
    from trigpoint_core.topo.edits import Edits

_SIEVE_BYTES = const(8192)
_REMEDY = "Export the job on a PC to put them all under one"


class Unfit(ValueError):
    """The job cannot be given in this format."""


class PointStream:
    """``records`` gives the journal's records, the same at each call, and ``edits`` has read them.

    With no ``unit``, a table is in metres and PNEZD in the unit of its last point. After
    ``prepare``, ``size`` is the length of all ``lines``, and ``warnings`` are sentences.
    """

    def __init__(
        self,
        records: "Callable[[], Iterable[Message]]",
        edits: "Edits",
        is_pnezd: bool,
        unit: str | None,
    ) -> None:
        self.size = 0
        self.warnings: list[str] = []
        self._records = records
        self._edits = edits
        self._is_pnezd = is_pnezd
        self._unit = unit or ""
        self._sites: dict[int, Message] = {}
        self._fits: dict[int | None, Any] = {}  # a calibration, its summary, its outdated control
        self._bases: dict[Any, basis.Footing] = {}
        self._local: dict[int, str] = {}
        self._attributes: list[str] = []
        self._repeats: dict[str, int] = {}  # the ids that may have been stored twice

    def prepare(self) -> "Generator[None, None, None]":
        """In steps. Raises ``Unfit``."""
        yield from self._survey()
        named: dict[str, Names] = {}  # by the sentence about them
        systems: list[tuple[str, str]] = []
        fits, datums = set(), set()
        self.size = len(self._header())
        for record in self._standing():
            yield
            if record["type"] not in ("point", "check"):
                continue
            footing, name = self._complete(record), cells.name_of(record)
            flags, is_point = cells.flags_of(record), record["type"] == "point"
            texts = [
                text
                for flag, text in cells.FLAG_TEXTS
                if flag in flags and (is_point or flag == "check_failed")
            ]
            if is_point:
                texts += [text.rstrip(".") for _, text in footing.doubts]
                if "source_deleted" in record:
                    texts.append("derived from a point that was deleted")
                datums.add(footing.height_datum == basis.LOCAL or footing.geoid)
                if name in self._repeats:
                    self._repeats[name] += 1
                    if self._repeats[name] == 2:
                        texts.append("stored more than once, and all are kept")
            for text in texts:
                named.setdefault(text, Names()).add(name)
            if self._is_given(record):
                self.size += len(self._line(record))
                fits.add(record["calibration"])
                system = self._system(record)
                if system[0] and system not in systems:
                    systems.append(system)
        if not fits:
            raise Unfit("the job holds no points")
        self.warnings += sorted(["%s: %s" % (text, named[text].listed()) for text in named])
        self._judge_the_whole([label for label, _ in systems], fits, datums)

    def lines(self) -> "Iterator[bytes]":
        """An empty one stands for each record that has no line, so that the caller can pause."""
        yield self._header()
        for record in self._standing():
            if self._is_given(record):
                self._complete(record)
                yield self._line(record)
            else:
                yield b""

    def _standing(self) -> "Iterator[Message]":
        """Every record as edited. A deleted or averaged point is left with only a type."""
        base = None
        unsound = set()  # the derived points that go back to a deleted one
        for record in self._records():
            kind = record["type"]
            if kind == "base":
                base = record
            elif kind in ("point", "check", "control"):
                record = self._edits.apply(record)
                record["base_record"] = base
                for source in record.get("recipe", {}).get("of", ()):
                    if source in unsound or self._edits.changes(source).get("deleted"):
                        unsound.add(record["n"])
                        record["source_deleted"] = True
            yield {"type": ""} if record.get("deleted") or "averaged" in record else record

    def _is_given(self, record: "Message") -> bool:
        return record["type"] == "point" and not (self._is_pnezd and record["result"][0] is None)

    def _survey(self) -> "Generator[None, None, None]":
        """Find all that a line needs to know of the rest of the job."""
        # Not every id fits in memory. Each sets one bit of the sieve, chosen by its hash, and only
        # an id that finds its bit set already can be a repeat.
        book, sieve = ControlBook(), bytearray(_SIEVE_BYTES)
        calibrated: list[list[Any]] = []  # a calibration's number, first and last, and if one moved
        units: list[str] = []
        for record in self._standing():
            yield
            book.read(record)
            if record["type"] == "site":
                self._sites[record["pack"]] = record
            elif record["type"] == "calibration":
                outdated = self._edits.outdated(book.fitted, record["n"])
                summary = {"horizontal": (record.get("summary") or {}).get("horizontal")}
                self._fits[record["n"]] = (book.calibration, summary, outdated)
            elif self._is_given(record):
                cells.note_attributes(record, self._attributes)
                name = cells.name_of(record)
                place, bit = divmod(crc32(name.encode()) % (8 * _SIEVE_BYTES), 8)
                if sieve[place] >> bit & 1:
                    self._repeats[name] = 0
                sieve[place] |= 1 << bit
                if record.get("unit"):
                    units = [unit for unit in units if unit != record["unit"]] + [record["unit"]]
                if "grid" in record:
                    _note_calibrated(record, calibrated)
        off_grid = []
        for number, first, last, moved_far in calibrated:
            fit, summary, _ = self._fit(number)
            if moved_far or basis.leaves_grid(fit, summary, first):
                off_grid.append((number, fit, last))
        self._local = basis.local_names(off_grid)
        self._unit = self._unit or self._usual_unit(units)

    def _usual_unit(self, worked: list[str]) -> str:
        if not self._is_pnezd:
            if worked and worked[-1] != "m":
                self.warnings.append("the table is in metres, though the job was worked in feet")
            return "m"
        if not worked and self._sites:
            raise Unfit("the job does not record its unit, so choose one")
        if len(worked) > 1:
            self.warnings.append("the job was worked in several units, and ended in " + worked[-1])
        return worked[-1] if worked else "m"

    def _fit(self, number: int | None) -> "Any":
        return self._fits.get(number, (None, {}, []))

    def _complete(self, record: "Message") -> basis.Footing:
        key = basis.basis_key(record)
        if key not in self._bases:
            site = self._sites.get(record["pack"], {})
            self._bases[key] = basis.Footing(record, site, self._fit(record["calibration"])[0])
        record.update({"basis": self._bases[key], "status": status.OK})
        if can_be_judged(record):
            record["verdict"] = judge(record)
        return self._bases[key]

    def _system(self, record: "Message") -> tuple[str, str]:
        """Its name, and a definition that tells two systems of one name apart."""
        if record["result"][0] is None:
            return "", ""
        if record["calibration"] in self._local:
            return self._local[record["calibration"]], ""
        site = self._sites.get(record["pack"], {})
        crs = site.get("crs", {})
        if crs.get("code") or not site.get("crs_wkt"):
            return crs.get("code") or "unknown", ""
        return "custom" if crs["name"] == "unknown" else crs["name"].split(" (")[0], site["crs_wkt"]

    def _header(self) -> bytes:
        if self._is_pnezd:
            return b""
        return csv_line(cells.table_header(self._unit, self._attributes)).encode()

    def _line(self, record: "Message") -> bytes:
        if self._is_pnezd:
            return csv_line(cells.pnezd(record, self._unit)).encode()
        row = cells.cells(record, self._unit, self._attributes)
        row.insert(cells.CRS_PLACE, self._system(record)[0])
        return csv_line(row).encode()

    def _judge_the_whole(self, systems: list[str], fits: "set[Any]", datums: "set[Any]") -> None:
        warn = self.warnings.append
        if len(systems) > 1:
            mixed = "the points are in different systems (%s)" % Names(systems).listed()
            if self._is_pnezd:
                raise Unfit("%s, and this file can have only one. %s" % (mixed, _REMEDY))
            warn("%s: see the crs column. %s" % (mixed, _REMEDY))
        elif len(fits) > 1:
            warn("the points were not all stored under the same calibration. " + _REMEDY)
        if len(datums) > 1:
            warn("the heights are not all on one datum. " + _REMEDY)
        for number in fits:
            if self._fit(number)[2]:
                cause = "the calibration rests on control that was edited or deleted after the fit"
                warn("%s: %s. Fit it again" % (cause, Names(self._fit(number)[2]).listed()))
        if any(self._sites.get(key[0], {}).get("doubts") is None for key in self._bases):
            warn("the pack is too old to state its doubts. An export on a PC checks its datum")


def _note_calibrated(record: "Message", calibrated: "list[list[Any]]") -> None:
    place = {"grid": record["grid"], "result": record["result"]}
    for entry in calibrated:
        if entry[0] == record["calibration"]:
            entry[2], entry[3] = place, entry[3] or basis.is_moved_far(place)
            return
    calibrated.append([record["calibration"], place, place, basis.is_moved_far(place)])
