"""What the operator's keys do."""

from trigpoint_core.digitizing import EDITS, KINDS, errands, menu
from trigpoint_core.digitizing.pen import Pen
from trigpoint_core.digitizing.setup import default_action
from trigpoint_core.digitizing.sheet import SKIPPED
from trigpoint_core.digitizing.state import TableState
from trigpoint_core.puck import CHORD
from trigpoint_core.puck.presses import PRESS, RELEASE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from trigpoint_core.digitizing import Position
    from trigpoint_core.fit import Steps

_TYPING = ("type", "undo", "finish", "cancel")
_CHOOSING = ("edit", "bend", "finish")
_TRACES = ("off", "distance", "time")


class Operator(TableState):
    """Turns each ``key``, or action given to ``do``, into records or a refusal.

    An *errand* is a dialog of several presses, such as checking the sheet, and takes the keys while
    it lasts. ``imported`` is set when an action has loaded code that the caller may unload.
    """

    imported = False

    def clear(self) -> None:
        super().clear()
        self.pen = Pen(self)
        self._drop_errand()

    def prompt(self) -> str:
        """What must be done before anything can be drawn; empty if nothing."""
        sheet = self.sheet
        if self._errand:
            return self._prompt or "Searching"
        if not sheet:
            return "No sheet is set up"
        index = sheet.awaited()
        if index is not None:
            return "Press control %s" % sheet.control[index][0]
        if not sheet.fit:
            return "Not registered"
        return "Slipped: resume" if self.slipped() else ""

    def key(self, event: int, x: int, y: int, key: int, now_ms: int) -> None:
        self.beep = ""
        if event == PRESS:
            action = self._action(key, False)
            cell = None
            if action == "take" and self.menu and self._errand_name != "menu":
                cell = menu.cell_at(self.menu["at"], self.menu["sign"], x, y)
            if cell is not None:
                action = menu.actions(self.setup["codes"])[cell]
            # The key that picks also types a digit, and the puck may just be resting on the menu.
            if self.typing and (cell is None or action.split(":")[0] not in _TYPING):
                action = self._action(key, True)
            self.do(action, (x, y), now_ms)
        elif self.pen.traced_ms is not None and self.drawing.figure:
            try:
                self.pen.trace((x, y), now_ms, event == RELEASE)
            except ValueError as error:
                self.refuse(str(error))
        if event == RELEASE:
            self.pen.traced_ms = None

    def do(self, action: str, at: "Position | None" = None, now_ms: int = 0) -> None:
        self.say("accepted", "")
        self.pen.traced_ms = None
        if self._errand_name == "edit" and action not in _CHOOSING:
            self._drop_errand()  # so that opening the edit menu by accident changes nothing
        try:
            if action == "cancel":
                self._drop_errand()
                self.pen.bend = self.pen.free = False
            elif action == "next" and self._errand_name == "menu":
                self._drop_errand()
                if self.sheet:
                    self.set_mode("kind", KINDS[0])
            elif action == "finish" and self._errand_name == "menu":
                self._drop_errand()
                self.store({"type": "menu", "at": None})
                self.message = "menu taken off"
            elif self._errand:
                self._advance(at if action == "take" and at else action)
            elif action == "menu" or (action == "next" and self.mode["kind"] == KINDS[-1]):
                self._start("menu", errands.register_menu(self))
            elif not self.sheet:
                raise ValueError("no sheet is set up")
            elif not (self._choose(action) or self._register(action, at)):
                self._draw(action, at, now_ms)
        except ValueError as error:
            self.refuse(str(error))

    def _action(self, key: int, typing: bool) -> str:
        action = self.setup["typing" if typing else "buttons"].get(str(key))
        if action is None and key < CHORD:
            puck = self.setup["puck"] or self.format["puck"]
            action = default_action(key, self.format["first_key"], puck, typing)
        return action or ""

    def _choose(self, action: str) -> bool:
        """The actions that set what is drawn next."""
        if action in KINDS or action == "next":
            if self.drawing.figure:
                raise ValueError("finish this first")
            following = KINDS[(KINDS.index(self.mode["kind"]) + 1) % len(KINDS)]
            self.set_mode("kind", following if action == "next" else action)
        elif action == "trace":
            self.set_mode("trace", _TRACES[_TRACES.index(self.mode["trace"]) - 2])
        elif action in ("code", "parcel"):
            self._start(action, errands.label(self, action))
        elif action.startswith("code:") or action.startswith("parcel:"):
            name, text = action.split(":", 1)
            self.set_mode(name, text[: errands.MAX_TEXT])
        elif action == "no_snap":
            self.pen.free = not self.pen.free
        elif action == "edit" or (action == "bend" and not self.drawing.figure):
            self._edit("")
        elif action in EDITS or action.startswith("sheet:"):
            self._edit(action)
        else:
            return False
        return True

    def _register(self, action: str, at: "Position | None") -> bool:
        """The actions that concern the control."""
        sheet = self.sheet
        index = sheet.awaited()
        if action == "register":
            if self.drawing.nodes.count:
                raise ValueError("use retake or resume")
            self.take_control(None, None)
        elif action == "undo" and (index is not None or not sheet.fit):
            if index == 0:
                raise ValueError("nothing to undo")
            self.take_control((index or len(sheet.taken)) - 1, None)
        elif index is not None:
            if action != "finish" and not (action == "take" and at):
                raise ValueError("take the control first")
            self.take_control(index, SKIPPED if action == "finish" else at)
        elif action == "retake":
            self._start(action, errands.retake(self))
        elif not sheet.fit:
            raise ValueError("not registered")
        elif action in ("check", "resume"):
            self._start(action, getattr(errands, action)(self))
        else:
            return False
        return True

    def _draw(self, action: str, at: "Position | None", now_ms: int) -> None:
        drawing = self.drawing
        if action == "undo":
            if drawing.last_step() is None:
                raise ValueError("nothing to undo")
            self.store({"type": "sheet_undo", "of": drawing.last_step()})
            self.shown = drawing.figure
            self.pen.bend = False
        elif action == "finish":
            self.pen.finish()
        elif self.slipped():
            raise ValueError("slipped: resume")
        elif action == "take" and at:
            self.pen.press(at)
            if self.mode["trace"] != "off" and drawing.figure and drawing.figure.kind != "arc":
                self.pen.traced_ms = now_ms
        elif action == "redo":
            if not drawing.redoable:
                raise ValueError("nothing to redo")
            figure = drawing.figure
            self.store(dict(self.fetch(drawing.redoable[-1]), redo=1))
            self.shown = drawing.figure or figure
        elif action == "bend":
            self.pen.start_bend()
        elif action in errands.CONDITIONS:
            self._start(action, errands.condition(self, action))
        elif action in ("tie", "mark"):
            self._start(action, getattr(errands, action)(self))
        else:
            raise ValueError("that does nothing here")

    def _edit(self, action: str) -> None:
        """Without an action, the operator is offered each in turn."""
        from trigpoint_core.digitizing import editing

        self.imported = True
        if action:
            self._start(action, editing.edit(self, action))
        else:
            self._start("edit", editing.choose(self))

    def _start(self, name: str, errand: "errands.Errand") -> None:
        self._errand: Any = errand
        self._errand_name = name
        self._advance(None)

    def _advance(self, answer: object) -> None:
        try:
            self._prompt = self._errand.send(answer)
        except StopIteration as end:
            chosen = self._errand_name == "edit" and end.value
            self._drop_errand()
            if chosen:
                self._edit(chosen)
        except ValueError:
            self._drop_errand()
            raise
        if self._errand and not self._prompt and answer is not None:
            self.reading = self._search()

    def _search(self) -> "Steps[None]":
        """Run the errand on while it reads the journal."""
        try:
            while self._errand and not self._prompt:
                yield
                self._advance(None)
        except ValueError as error:
            self.refuse(str(error))

    def _drop_errand(self) -> None:
        self._errand = None
        self._errand_name = self._prompt = ""
        self.typing = False
