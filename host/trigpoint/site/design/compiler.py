"""Compiles what was read from a designer's files into the bytes of a design."""

import cmath
import io
import math
import struct
from binascii import crc32
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from trigpoint.errors import TrigpointError
from trigpoint.files.output import atomic_output
from trigpoint.site.design import fit_to_site
from trigpoint.site.design.check import check_design
from trigpoint.site.design.line_layout import write_line
from trigpoint.site.design.model import MAX_HEIGHT, Line, Point, Source, Surface, Target, kind_of
from trigpoint.site.design.names import give_distinct_names, plain
from trigpoint.site.design.surface_layout import doubled_areas, write_surface
from trigpoint.site.pack.layout import compact_json
from trigpoint.terminal import Progress, no_progress
from trigpoint_core.design import reader as core
from trigpoint_core.pack.reader import Pack
from trigpoint_core.units import METRE

MAX_TARGETS = 20_000
MAX_METRES = 1e8

_PICO_BYTES = 600_000
_MOST_DOUBTS = 5  # whose text the design keeps
_SHORTEST_LINE = 0.005


@dataclass
class CompiledDesign:
    data: bytes
    info: dict[str, Any]
    targets: list[Target]
    sources: list[Source]
    doubts: list[dict[str, str]]  # all of them; the design itself keeps the first of each kind
    warnings: list[str]

    def save(self, path: Path) -> None:
        with atomic_output(path) as scratch:
            scratch.write_bytes(self.data)


def compile_design(
    sources: Sequence[Source],
    name: str,
    *,
    grid: CRS | None = None,
    pack: Pack | None = None,
    progress: Progress = no_progress,
) -> CompiledDesign:
    """Compile sources into one design, and check it against them with the board's own code.

    ``sources`` come from ``read_source``; targets of one kind that share a name are renamed.
    ``name`` is what the controller shows. ``grid`` is the CRS that the files should be in, and
    ``pack`` the site that they should lie on. Nothing is reprojected: a mismatch is a doubt.
    """
    for source in sources:
        source.targets = [target for target in source.targets if _is_usable(source, target)]
    targets = [target for source in sources for target in source.targets]
    if not targets:
        skipped = [f"{n} {what}" for source in sources for what, n in source.skipped.items()]
        cause = "there is no point, line or surface to stake out"
        cause += f" (skipped: {', '.join(skipped)})" if skipped else ""
        raise TrigpointError(cause, sources[0].path if len(sources) == 1 else None)
    if len(targets) > MAX_TARGETS:
        raise TrigpointError(
            f"there are {len(targets):,} points, lines and surfaces, and a design holds "
            f"{MAX_TARGETS:,}; choose layers with --only"
        )
    give_distinct_names(sources)
    data = bytearray(core.PREFIX_BYTES + core.HEADER_BYTES)
    entries = []
    for number, target in enumerate(targets):
        progress("Compiling", number / len(targets))
        entries.append(_write_target(data, target))
    directory = len(data)
    data += b"".join(entries)
    progress("Checking", 0.0)
    check = check_design(core.Design(io.BytesIO(_sealed(data, {}, directory, entries))), targets)

    boxes = np.array([struct.unpack(core.ENTRY, entry)[:4] for entry in entries])
    box = np.concatenate([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])
    crs, doubts = fit_to_site.agreed_crs(sources, grid)
    info: dict[str, Any] = {
        "name": plain(name)[:48],
        "sources": [plain(source.path.name)[:40] for source in sources][:6],
        "crs": fit_to_site.identity(crs),
        "bounds": (box * core.BOX_DMM / METRE).tolist(),
        "counts": {kind: sum(kind_of(one) == kind for one in targets) for kind in core.KINDS},
        "errors_mm": check.errors_mm,
        "checked_points": check.count,
    }
    height_systems = dict.fromkeys(filter(None, map(fit_to_site.height_system_of, sources)))
    if height_systems:
        info["height_system"] = plain(next(iter(height_systems)))[:40]
    doubts += [doubt for source in sources for doubt in source.doubts]
    doubts += [
        {"code": "overlap", "text": f"{one} has two heights in places, where no cut is given"}
        for one in check.overlapping
    ]
    if pack is not None:
        doubts += fit_to_site.distance_doubts(info["bounds"], pack.info, fit_to_site.grid_of(pack))
        for stated in height_systems:
            doubts += fit_to_site.height_doubts(stated, pack.info)
    firsts = {doubt["code"]: doubt["text"] for doubt in reversed(doubts)}
    info["doubts"] = [
        {"code": code, "text": _clipped(text) if number < _MOST_DOUBTS else ""}
        for number, (code, text) in enumerate(reversed(firsts.items()))
    ]
    sealed = _sealed(data, info, directory, entries)
    warnings = [doubt["text"] for doubt in doubts]
    if len(sealed) > _PICO_BYTES:
        warnings.append(
            f"at {len(sealed) / 1e6:.1f} MB this design may not fit a Pico's flash beside a pack; "
            "use a board with more, or choose less with --only"
        )
    return CompiledDesign(sealed, info, targets, list(sources), doubts, warnings)


def _clipped(text: str) -> str:
    data = plain(text).encode()
    return data.decode() if len(data) <= 180 else data[:177].decode(errors="ignore") + "…"


def _is_usable(source: Source, target: Target) -> bool:
    """Whether there is anything to stake. Numbers that no site has are refused."""
    if isinstance(target, Line) and target.distances[-1] < _SHORTEST_LINE:
        source.skipped["lines without length"] += 1
        return False
    if isinstance(target, Point):
        if cmath.isnan(target.position):
            source.skipped["points with only a height"] += 1
            return False
        heights = [] if math.isnan(target.height) else [target.height]
    elif isinstance(target, Line):
        heights = [grade.height for grade in target.profile]
        heights += [float(grade.heights(np.array(grade.end))) for grade in target.profile]
    else:
        heights = target.vertices[np.unique(target.triangles), 2]
    advice = "; if its unit is not what was assumed, give --unit"
    if not np.abs(target.outline()).max() < MAX_METRES:
        raise TrigpointError(f"{target.name} lies beyond 100,000 km{advice}", source.path)
    if not np.abs(np.array(heights)).max(initial=0) < MAX_HEIGHT:
        raise TrigpointError(f"{target.name} has a height beyond 20 km{advice}", source.path)
    return not isinstance(target, Surface) or _keep_true_triangles(source, target)


def _keep_true_triangles(source: Source, surface: Surface) -> bool:
    flat = np.abs(doubled_areas(surface.vertices[surface.triangles])) < 1e-10
    if flat.any():
        source.skipped["faces without area in plan"] += int(flat.sum())
    surface.triangles = surface.triangles[~flat]
    return bool(len(surface.triangles))


def _write_target(data: bytearray, target: Target) -> bytes:
    """Append a target, and give its entry in the directory."""
    if isinstance(target, Point):
        lengths = target.position.real, target.position.imag, target.height
        body = [None if math.isnan(length) else round(length * METRE) for length in lengths]
    else:
        body = write_line(data, target) if isinstance(target, Line) else write_surface(data, target)
    at = _write_json(data, [target.name, target.code, *body])
    outline = target.outline() * METRE / core.BOX_DMM
    box = [math.floor(part.min()) for part in (outline.real, outline.imag)]
    box += [math.ceil(part.max()) for part in (outline.real, outline.imag)]
    kind = core.KINDS.index(kind_of(target))
    return struct.pack(core.ENTRY, *box, at, core.name_hash(target.name), kind)


def _write_json(data: bytearray, value: Any) -> int:
    text, at = compact_json(value), len(data)
    if len(text) > core.MAX_TEXT_BYTES:
        raise TrigpointError("the names of the files, their CRS and a target are too long")
    data += struct.pack("<H", len(text)) + text
    return at


def _sealed(data: bytearray, info: dict[str, Any], directory: int, entries: list[bytes]) -> bytes:
    data = data.copy()
    description = _write_json(data, info)
    if len(data) > core.MAX_BYTES:
        raise TrigpointError(f"the design would pass {core.MAX_BYTES >> 20} MB; choose with --only")
    header = len(data), description, directory, len(entries)
    struct.pack_into(core.HEADER, data, core.PREFIX_BYTES, *header)
    crc = crc32(data[core.PREFIX_BYTES :])
    struct.pack_into(core.PREFIX, data, 0, core.MAGIC, core.VERSION, crc)
    return bytes(data)
