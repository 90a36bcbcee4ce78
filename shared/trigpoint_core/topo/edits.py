"""What a journal's edits make of its records. The controller and the host both use this.

An edit is a record of its own, and the record that it corrects stays as it was stored.
"""

from trigpoint_core.units import divide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from trigpoint_core.formats.frames import Message

_TEXT = (str, ...)
# As ``formats.schema.fits`` takes them. 30 is an integer of 30 bits, and ``...`` an absent key.
SCHEMAS = {
    "edit": {
        "of": [[30, 30]],
        "set": {
            "id": _TEXT,
            "code": _TEXT,
            "note": _TEXT,
            "attributes": (dict, ...),
            "pole_dmm": (range(1_000_001), ...),
            "deleted": (bool, ...),
        },
    },
}


def edit_record(numbers: "Iterable[int]", changes: "Message") -> "Message":
    """The record that makes ``changes`` to the records with these serial numbers."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return {"type": "edit", "of": runs, "set": changes}


def rests_on(record: "Message") -> "list[list[int]]":
    """The measurements whose mean height a record follows: each one's number, and its pole then."""
    return record.get("rests_on") or [[record["n"], record["pole"][0]]]


class Edits:
    """Reads a journal's records in order, and keeps what it needs to apply their edits.

    The *roots* of a record are the measurements that its height comes from: see ``rests_on``.
    """

    def __init__(self) -> None:
        self._forget()

    def _forget(self) -> None:
        self._single: dict[int, list[tuple[int, Message]]] = {}
        self._ranges: list[tuple[int, int, int, Message]] = []
        self._means: list[tuple[int, list[int]]] = []
        self._controls: dict[int, list[list[int]]] = {}
        self._copied: dict[int, int | None] = {}  # the stored point that is a control's observation
        self._slopes: dict[int, int] = {}  # of the geoid with h, in millionths, by pack

    def read(self, record: "Message", offset: int = 0) -> None:
        """Take the journal's next record."""
        kind, number = record["type"], record["n"]
        if kind == "edit":
            for first, last in record["of"]:
                self._note(number, first, min(last, number - 1), record["set"])
        elif kind == "point_deleted":
            self._note(number, record["of"], record["of"], {"deleted": True})
        elif kind == "point" and record.get("recipe", {}).get("method") == "mean":
            self._means.append((number, record["recipe"]["of"]))
        elif kind == "control":
            self._controls[number] = self._roots_of_control(record)
            if "carried" not in record:
                self._copied[number] = record.get("copy_of") or self._copied.get(
                    record.get("of", -1)
                )
        elif kind == "site":
            slope = (record.get("geoid") or {}).get("height_slope")
            self._slopes[record["pack"]] = round((slope or 0) * 1_000_000)
        elif kind == "journal":
            self._forget()

    def _roots_of_control(self, record: "Message") -> "list[list[int]]":
        """Control that was carried over from another job has that job's numbers in it."""
        if "carried" in record:
            return [[record["n"], record["pole"][0]]] if "pole" in record else []
        if "pole" in record or "rests_on" in record:
            return rests_on(record)
        return self._controls.get(record.get("of", -1), [])

    def _note(self, number: int, first: int, last: int, changes: "Message") -> None:
        if first == last:
            self._single.setdefault(first, []).append((number, changes))
        else:
            self._ranges.append((number, first, last, changes))

    def changes(self, number: int, before: int = 1 << 30) -> "Message":
        """All that edits have set for a record, or only the edits ``before`` another record."""
        found = [
            (n, changes) for n, first, last, changes in self._ranges if first <= number <= last
        ]
        merged: Message = {}
        for edit, changes in sorted(found + self._single.get(number, []), key=lambda e: e[0]):
            if edit < before:
                merged.update(changes)
        return merged

    def rise(self, roots: "Sequence[Sequence[int]]") -> int:
        """How far corrected poles have raised a height that rests on ``roots``."""
        total = sum([pole - self.changes(n).get("pole_dmm", pole) for n, pole in roots])
        return divide(total, len(roots))

    def apply(self, record: "Message") -> "Message":
        """A copy of a point, check or control record as it now stands, or the record if unchanged.

        The copy has ``edited``, the names of what differs from the stored record. A point may get
        ``deleted``, and ``averaged``: the number of the mean that takes its place.
        """
        if not (self._single or self._ranges or self._means):
            return record
        number = record["n"]
        changes = self.changes(number)
        new: Message = {}
        if record["type"] == "point":
            for name in ("id", "code", "note", "attributes", "deleted"):
                key = "point" if name == "id" else name
                if name in changes and (changes[name] or None) != (record.get(key) or None):
                    new[key] = changes[name]
        edited = ["id" if key == "point" else key for key in new]
        roots = self._controls.get(number) if record["type"] == "control" else rests_on(record)
        if roots:
            edited += self._correct_height(record, roots, changes, new)
        if record["type"] == "point":
            self._average(number, new)
        if not new:
            return record
        if edited:
            new["edited"] = sorted(edited)
        return dict(record, **new)

    def _correct_height(
        self, record: "Message", roots: "list[list[int]]", changes: "Message", new: "Message"
    ) -> list[str]:
        known_roots = record.get("known_from", {}).get("rests_on")
        if known_roots and record["known"][2] is not None:
            known_rise = self._rise_of_H(record, self.rise(known_roots))
            if known_rise:
                new["known"] = record["known"][:2] + [record["known"][2] + known_rise]
        rise = self.rise(roots)
        has_own_pole = roots[0][0] == record["n"]
        if not has_own_pole:
            if rise:
                new["rests_on"] = self._corrected(roots)
            known = [pole or "pole_dmm" in self.changes(n) for n, pole in roots]
            if record.get("pole_unset") and all(known):
                new["pole_unset"] = False
        elif "pole_dmm" in changes and (rise or record.get("pole_unset")):
            new.update({"pole": [changes["pole_dmm"], record["pole"][1]], "pole_unset": False})
        if not rise:
            return []
        new["h_dmm"] = record["h_dmm"] + rise
        rise = self._rise_of_H(record, rise)
        for key in ("result", "grid"):
            if key in record and record[key][2] is not None:
                new[key] = [record[key][0], record[key][1], record[key][2] + rise]
        return ["pole" if has_own_pole else "height"]

    def _rise_of_H(self, record: "Message", rise_of_h: int) -> int:
        return rise_of_h - divide(rise_of_h * self._slopes.get(record.get("pack", 0), 0), 1_000_000)

    def _average(self, number: int, new: "Message") -> None:
        """A mean stands until it or one of its occupations is deleted, or a later one has them."""
        mine: Any = None
        for mean, occupations in self._means:
            if mean == number:
                mine = occupations
                if self._any_deleted(occupations):
                    new["deleted"] = True
            elif (
                any(n in occupations for n in mine) if mine else number in occupations
            ) and not self._any_deleted([mean] + occupations):
                new["averaged"] = mean

    def _any_deleted(self, numbers: "list[int]") -> bool:
        return any(self.changes(number).get("deleted") for number in numbers)

    def same_mark(self, number: int) -> list[int]:
        """The occupations and then the mean that stands for a point, or else the point alone."""
        for mean, occupations in self._means[::-1]:
            numbers = occupations + [mean]
            if number in numbers and not self._any_deleted(numbers):
                return numbers
        return [number]

    def renamed_to(self, id: str) -> list[int]:
        """The numbers of the records that some edit has given this id."""
        found = [n for n, edits in self._single.items() if any(e[1].get("id") == id for e in edits)]
        for _, first, last, changes in self._ranges:
            found += range(first, last + 1) if changes.get("id") == id else []
        return found

    def control_roots(self, number: int) -> "list[list[int]]":
        """As ``rests_on``, for the control record with this number once it is corrected."""
        return self._corrected(self._controls.get(number, []))

    def _corrected(self, roots: "list[list[int]]") -> "list[list[int]]":
        return [[n, self.changes(n).get("pole_dmm", pole)] for n, pole in roots]

    def control_rise(self, number: int) -> int:
        """By how much the h in the control record with this number is now too low."""
        roots = self._controls.get(number)
        return self.rise(roots) if roots else 0

    def is_withdrawn(self, control: int, since: int) -> bool:
        """Whether a point behind a control record was deleted after the record number ``since``."""
        points = [n for n, _ in self._controls.get(control, [])] + [self._copied.get(control)]
        return any(
            self.changes(n).get("deleted") and not self.changes(n, since).get("deleted")
            for n in points
            if n
        )

    def outdated(self, controls: "Iterable[Any]", fit: int) -> list[str]:
        """The ids of a fit's ``Control`` points that edits have made untrue.

        Their pole was corrected, or their point was deleted after the record number ``fit``.
        """
        return [
            control.id
            for control in controls
            if (control.use_height and self.control_rise(control.n))
            or ((control.use_position or control.use_height) and self.is_withdrawn(control.n, fit))
        ]
