"""What has been drawn on a sheet, rebuilt from its records: nodes, the open feature, and undo."""

from array import array
from math import atan2, sin

from trigpoint_core.digitizing import distance
from trigpoint_core.digitizing.nodes import Nodes
from trigpoint_core.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.digitizing import Position
    from trigpoint_core.digitizing.sheet import Sheet
    from trigpoint_core.formats.frames import Message

_EDITS = ("node_move", "feature_delete", "feature_number")
STEPS = ("vertex", "feature_end", "condition", "tie") + _EDITS  # the records that can be undone
UNDO_DEPTH = const(50)
STRETCH = const(5)  # the numbers that describe one stretch of the journal, in Drawing.stretches
_STRETCH_VERTICES = const(48)  # after so many, the next feature begins a new stretch
_STEP_SLOTS = const(7)  # the values that are kept of each step that can be undone
_LONGEST_CHECKED = const(256)  # vertices; a longer ring is left to the host


def _turn(a: "Position", b: "Position", c: "Position") -> int:
    cross = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
    return (cross > 0) - (cross < 0)


def _bulge(a: "Position", b: "Position", c: "Position") -> tuple[float, float]:
    """What the arc through three points adds to its two chords: length, and twice the area."""
    ux, uy, vx, vy = b[0] - a[0], b[1] - a[1], c[0] - b[0], c[1] - b[1]
    cross = float(ux * vy - uy * vx)
    if not cross:
        return 0.0, 0.0
    half = atan2(cross, float(ux * vx + uy * vy))  # half of the angle at the centre
    radius = distance(a, c) / (2 * sin(half))
    angle = 2 * half
    lens = angle - sin(angle) if abs(angle) > 0.2 else angle**3 / 6 * (1 - angle * angle / 20)
    return radius * angle - distance(a, b) - distance(b, c), radius * radius * lens - cross


class Figure:
    """A feature's vertices. ``arcs`` are the places in ``nodes`` that lie mid-arc."""

    def __init__(self, kind: str, sheet_nodes: Nodes) -> None:
        self.kind = kind
        self.nodes = array("H")
        self.arcs: list[int] = []
        self._position = sheet_nodes.position
        self._measured = (1, 0, 0)  # vertices, length, twice the area

    def truncate(self, count: int) -> None:
        self.nodes = self.nodes[:count]
        self.arcs = [place for place in self.arcs if place < count]
        self._measured = (1, 0, 0)

    def crosses(self, end: "Position") -> bool:
        """Whether a side from the last vertex to ``end`` would cross an earlier side."""
        if not 2 < len(self.nodes) <= _LONGEST_CHECKED:
            return False
        start, a = self._position(self.nodes[-1]), self._position(self.nodes[0])
        west, east = min(start[0], end[0]), max(start[0], end[0])
        for place in range(1, len(self.nodes) - 1):
            b = self._position(self.nodes[place])
            if (
                max(a[0], b[0]) >= west
                and min(a[0], b[0]) <= east
                and _turn(start, end, a) * _turn(start, end, b) < 0
                and _turn(a, b, start) * _turn(a, b, end) < 0
            ):
                return True
            a = b
        return False

    def measure(self, sheet: "Sheet") -> tuple[int, int]:
        """The length so far in dmm, and the area in dm² if it were closed now."""
        done, length, twice_area = self._measured
        nodes = self.nodes
        x, y = sheet.ground(self._position(nodes[0]))
        for place in range(done, len(nodes)):
            first = place - 2 if place - 1 in self.arcs else place - 1
            corners = [sheet.ground(self._position(node)) for node in nodes[first : place + 1]]
            a, b = corners[-2:]
            longer, wider = _bulge(*corners) if len(corners) == 3 else (0.0, 0.0)
            length += round(distance(a, b) + longer)
            twice_area += (a[0] - x) * (b[1] - y) - (a[1] - y) * (b[0] - x) + int(wider)
        self._measured = (len(nodes), length, twice_area)
        return length, (abs(twice_area) + 1_000_000) // 2_000_000


class Drawing:
    """The nodes and features of one sheet, and its last steps, which can be undone.

    ``redoable`` has the journal offsets of undone records. A redo stores the last of them again.
    """

    def __init__(self) -> None:
        self.nodes = Nodes()
        self.figure: Figure | None = None  # the open feature
        self.features = 0
        # For each step, its record's number and offset and the state before it. One flat list:
        # a tuple for each would lie scattered over the heap, and leave no room for nodes.
        self._history: list[Any] = [None] * (_STEP_SLOTS * UNDO_DEPTH)
        self.redoable: list[int] = []
        self.parcel = ""  # for the next area
        # What it takes to find a finished feature in the journal. For each stretch of features,
        # its offset and the west, south, east and north of its nodes:
        self.stretches: list[int] = []
        self._unindexed = 0  # vertices since the last stretch began
        self.undone: list[int] = []  # the numbers of records
        self.changes: list[tuple[int, str | None]] = []  # a feature's new number; None deletes it

    def last_step(self) -> int | None:
        """The number of the record that an undo would take back."""
        number: int | None = self._history[-_STEP_SLOTS]
        return number

    def read(self, record: "Message", offset: int, sheet: "Sheet") -> None:
        kind = record["type"]
        if kind in STEPS:
            self._step(record, offset, sheet)
        elif kind == "sheet_undo" and self.last_step() == record["of"]:
            history = self._history
            _, offset, count, self.features, self.figure, vertices, lost = history[-_STEP_SLOTS:]
            history[-_STEP_SLOTS:] = []
            history[:0] = [None] * _STEP_SLOTS
            self.nodes.truncate(count)
            if self.figure:
                self.figure.truncate(vertices)
            if isinstance(lost, tuple):
                self._take_back(*lost)
            else:
                self.parcel = lost or self.parcel
            if self.stretches and self.stretches[-STRETCH] == offset:
                self.stretches[-STRETCH:] = []
            self.undone.append(record["of"])
            self.redoable.append(offset)
        elif kind == "sheet_mode":
            self.parcel = record["parcel"]
        elif kind == "sheet_place":
            self.redoable = []  # their counts belong to the old placement

    def _step(self, record: "Message", offset: int, sheet: "Sheet") -> None:
        figure, nodes, ends = self.figure, self.nodes, record.get("feature")
        before = [nodes.count, self.features, figure, len(figure.nodes) if figure else 0]
        # What the step overwrites: an edit's old state, or the number that an area uses up.
        lost = ends and figure and ends[2]
        if record["type"] in _EDITS:
            lost = self._edit(record, sheet)
        self._history[:_STEP_SLOTS] = []
        self._history.extend([record["n"], offset] + before + [lost])
        self.redoable[-1 if "redo" in record else 0 :] = []
        if record["type"] == "vertex":
            if "kind" in record or not figure:  # no figure: the record that began it is damaged
                figure = self.figure = Figure(record.get("kind", "line"), nodes)
            while nodes.count < record["node"]:
                nodes.add(sheet.locate(record["at"]), figure.kind != "point")
            if "arc" in record:
                figure.arcs.append(len(figure.nodes))
            self._index(nodes.position(record["node"]), offset, not figure.nodes)
            figure.nodes.append(record["node"])
        if ends:
            self.features = ends[0]
            self.figure = None
            if lost:
                self.parcel = ""

    def _index(self, position: "Position", offset: int, begins_feature: bool) -> None:
        if not self.stretches or (begins_feature and self._unindexed >= _STRETCH_VERTICES):
            self.stretches.extend((offset,) + position + position)
            self._unindexed = 0
        self._unindexed += 1
        self._widen(len(self.stretches) - STRETCH, position)

    def _widen(self, at: int, position: "Position") -> None:
        stretches = self.stretches
        for axis in (0, 1):
            stretches[at + 1 + axis] = min(stretches[at + 1 + axis], position[axis])
            stretches[at + 3 + axis] = max(stretches[at + 3 + axis], position[axis])

    def _edit(self, record: "Message", sheet: "Sheet") -> "tuple[int, Any]":
        """Apply a move, a deletion or a new number. Returns the arguments for ``_take_back``."""
        if record["type"] != "node_move":
            freed = record.get("freed", ())
            self.changes.append((record["id"], record.get("parcel")))
            self.nodes.retire(freed, True)
            return 0, freed
        node, position = record["node"], sheet.locate(record["at"])
        if node > self.nodes.count:  # the record that made it is damaged
            return node, None
        x, y = self.nodes.position(node)
        for at in range(0, len(self.stretches), STRETCH):
            _, west, south, east, north = self.stretches[at : at + STRETCH]
            if west <= x <= east and south <= y <= north:
                self._widen(at, position)
        self.nodes.move(node, position)
        return node, (x, y)

    def _take_back(self, moved_node: int, old: "Any") -> None:
        if not moved_node:
            self.changes.pop()
            self.nodes.retire(old, False)
        elif old:
            self.nodes.move(moved_node, old)
