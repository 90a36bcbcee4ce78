"""A library of feature codes, from TOML or a table: each code's kind, layer, colour and symbol."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from trigpoint.errors import TrigpointError
from trigpoint.files.output import atomic_output
from trigpoint.files.toml_file import KeyFault, located, read_toml, under
from trigpoint.terminal import warn
from trigpoint_core.formats import frames
from trigpoint_core.topo import builtin_codes, code_list, codes

VERSION = 1
SYMBOLS = ("cross", "circle", "square", "triangle", "diamond", "tree", "manhole", "pole")
COLOURS = {
    **{"red": "#ff0000", "yellow": "#ffff00", "green": "#00ff00", "cyan": "#00ffff"},
    **{"blue": "#0000ff", "magenta": "#ff00ff", "black": "#000000", "white": "#000000"},
    **{"grey": "#808080", "gray": "#808080", "brown": "#8a5a2b", "orange": "#ff7f00"},
    **{"purple": "#7a4fa3", "pink": "#ff7fbf"},
}
_KINDS = {
    **dict.fromkeys(("", "point", "pt", "p", "nokta"), codes.POINT),
    **dict.fromkeys(("line", "string", "polyline", "l", "çizgi"), codes.LINE),
    **dict.fromkeys(("area", "polygon", "a", "alan"), codes.AREA),
}
_KEYS = ("kind", "layer", "colour", "symbol", "attributes")
_LONGEST_NAME = 16  # what a row of the controller's screen has room for
_LONGEST_FRAME = 600


@dataclass(frozen=True)
class Code:
    """``attributes`` are names, each with the values that the crew may choose from, if any."""

    name: str
    kind: str = codes.POINT
    layer: str = ""
    colour: str = "#000000"
    symbol: str = "cross"
    attributes: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @classmethod
    def from_row(cls, row: list[Any]) -> "Code":
        """From the form that is pushed, and kept in a job."""
        attributes = tuple((name, tuple(choices)) for name, choices in row[5])
        colour = row[3] if re.fullmatch("#[0-9a-f]{6}", row[3]) else "#000000"
        return cls(row[0], row[1], row[2], colour, row[4], attributes)

    def row(self) -> list[Any]:
        """The reverse of ``from_row``."""
        attributes = [[name, list(choices)] for name, choices in self.attributes]
        return [self.name, self.kind, self.layer, self.colour, self.symbol, attributes]


class CodeLibrary:
    """Codes by name, in the order of the menu. Of two with one name, the later counts."""

    def __init__(self, entries: Iterable[Code]) -> None:
        self.codes = {code.name: code for code in entries}

    @classmethod
    def built_in(cls) -> "CodeLibrary":
        """The library of a controller that was never sent one."""
        return cls(map(Code.from_row, builtin_codes.rows()))

    def kind(self, name: str) -> str | None:
        """As ``Strings`` asks for it."""
        return self.codes[name].kind if name in self.codes else None

    def lookup(self, word: str, is_string: bool = False) -> Code:
        """The code of a word such as KERB1. One that the library lacks has a layer of its name."""
        name = codes.without_number(word)
        known = self.codes.get(word) or self.codes.get(name)
        if known is None and is_string:
            return Code(name, codes.LINE, name)
        return known or Code(word, codes.POINT, word)

    def pushed(self) -> bytes:
        """The file that a controller keeps."""
        return code_list.encode([code.row() for code in self.codes.values()])


def read_code_library(path: Path) -> CodeLibrary:
    """Read a ``.toml`` file, or any table with a column of codes and one of kinds or layers."""
    entries = _from_toml(path) if path.suffix.lower() == ".toml" else _from_table(path)
    if not entries:
        raise TrigpointError("it holds no codes; trigpoint codes -o writes an example", path)
    if len(entries) > code_list.MAX_CODES:
        raise TrigpointError(f"a library may have {code_list.MAX_CODES} codes at most", path)
    if unknown := sorted({code.symbol for code in entries} - set(SYMBOLS)):
        warn(
            f"{path}: these symbols are drawn as a circle, in a block of their own name that "
            f"you can redefine in CAD: {', '.join(unknown[:8])}. Built in: {', '.join(SYMBOLS)}"
        )
    return CodeLibrary(entries)


def write_code_library(path: Path, library: CodeLibrary) -> None:
    """Write a library for a user to edit, as TOML or a table by the extension."""
    if path.suffix.lower() != ".toml":
        from trigpoint.files.tabular import write_rows

        rows = ([*c.row()[:5], "; ".join(_attribute_texts(c))] for c in library.codes.values())
        write_rows(path, ["code", *_KEYS], rows)
        return
    import json

    lines = [f"version = {VERSION}"]
    for code in library.codes.values():
        name = code.name if re.fullmatch(r"[A-Z0-9_-]+", code.name) else _quoted(code.name)
        lines += ["", f"[codes.{name}]"]
        for key, value in zip(_KEYS, [*code.row()[1:5], _attribute_texts(code)], strict=True):
            lines += [f"{key} = {json.dumps(value, ensure_ascii=False)}"] if value else []
    with atomic_output(path) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _quoted(name: str) -> str:
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _attribute_texts(code: Code) -> list[str]:
    return [f"{name}={'|'.join(choices)}".rstrip("=") for name, choices in code.attributes]


def _from_toml(path: Path) -> list[Code]:
    document = read_toml(path, "code library")
    entries: dict[str, Code] = {}
    with located(path):
        if str(document.pop("version", VERSION)) != str(VERSION):
            raise KeyFault("a later release wrote this library; upgrade trigpoint", "version")
        tables = document.pop("codes", {})
        if document or not isinstance(tables, dict):
            key = next(iter(document), "codes")
            raise KeyFault(f"{key!r} is not understood; write each code as [codes.KERB]", key)
        for name, given in tables.items():
            with under("codes"), under(name):
                if not isinstance(given, dict):
                    raise KeyFault(f'write [codes.{name}], and kind = "line" below it')
                given = {"colour" if key == "color" else key: v for key, v in given.items()}
                for key in given.keys() - {*_KEYS, "description"}:
                    raise KeyFault(f"there is no key {key!r}; they are {', '.join(_KEYS)}", key)
                _add(entries, _code(name, given))
    return list(entries.values())


def _from_table(path: Path) -> list[Code]:
    from trigpoint.files.tabular import Field, read_rows

    fields = [
        Field("code", ("feature code", "field code", "name", "kod", "kodu")),
        Field("kind", ("type", "geometry", "feature type", "tür", "tip"), required=False),
        Field("layer", ("layer name", "cad layer", "katman", "tabaka"), required=False),
        Field("colour", ("color", "renk"), required=False),
        Field("symbol", ("block", "sembol"), required=False),
        Field("attributes", ("attribute", "öznitelikler"), required=False),
        Field("description", ("desc", "açıklama"), required=False),
    ]
    rows = read_rows(path, fields)
    if unused := [heading.name for _, heading in rows.binding.free() if heading.name]:
        warn(f"{path}: these columns are not used: {', '.join(unused)}")
    if not rows.has("kind"):
        warn(f"{path}: it has no kind column, so every code is a point")
    entries: dict[str, Code] = {}
    columns = [rows.text(name) for name in ("code", *_KEYS)]
    for row, (name, *cells) in enumerate(zip(*columns, strict=True)):
        try:
            _add(entries, _code(name, dict(zip(_KEYS, cells, strict=True))))
        except KeyFault as fault:
            raise rows.error(row, fault.cause) from None
    return list(entries.values())


def _add(entries: dict[str, Code], code: Code) -> None:
    if code.name in entries:
        raise KeyFault(f"the code {code.name} is there twice; codes ignore case")
    entries[code.name] = code


def _code(name: str, given: dict[str, Any]) -> Code:
    name = name.strip().upper()
    if len(name.split()) != 1 or len(name) > _LONGEST_NAME or not name.isprintable():
        raise KeyFault(f"a code is one word of {_LONGEST_NAME} letters at most, not {name!r}")
    if name in codes.COMMANDS:
        raise KeyFault(f"{name} is a command of the linework, and cannot be a code")

    def text(key: str) -> str:
        value = given.get(key, "")
        if not isinstance(value, str | int):
            raise KeyFault(f"the {key} of {name} must be text", key)
        return str(value).strip()

    if (kind := _KINDS.get(text("kind").lower())) is None:
        raise KeyFault(f"the kind of {name} is point, line or area, not {text('kind')!r}", "kind")
    code = Code(
        name,
        kind,
        text("layer") or name,
        _colour(text("colour").lower()),
        text("symbol").lower() or "cross",
        _attributes(given.get("attributes", "")),
    )
    if len(frames.encode({"code": code.row()})) > _LONGEST_FRAME:
        raise KeyFault(f"{name} is too long for a controller; give it fewer attributes or choices")
    return code


def _colour(text: str) -> str:
    if re.fullmatch("#[0-9a-f]{6}", text):
        return text
    if re.fullmatch("[0-9]{1,3}", text) and 1 <= int(text) <= 255:
        from ezdxf.colors import aci2rgb

        colour = "#{:02x}{:02x}{:02x}".format(*aci2rgb(int(text)))
        return "#000000" if int(text) == 7 else colour
    if text and text not in COLOURS:
        raise KeyFault(
            f"{text!r} is no colour; give #rrggbb, a CAD number from 1 to 255, or one of "
            + ", ".join(COLOURS),
            "colour",
        )
    return COLOURS[text or "black"]


def _attributes(given: Any) -> tuple[tuple[str, tuple[str, ...]], ...]:
    texts = re.split(r"[;,\r\n]", given) if isinstance(given, str) else given
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise KeyFault('attributes are a list such as ["girth", "type=oak|ash"]', "attributes")
    attributes = {}
    for text in filter(str.strip, texts):
        name, _, choices = text.partition("=")
        if not name.strip():
            raise KeyFault(f"the attribute {text!r} has no name", "attributes")
        attributes[name.strip()] = tuple(filter(None, map(str.strip, choices.split("|"))))
    return tuple(attributes.items())
