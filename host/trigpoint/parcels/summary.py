"""The parcels as a document for ``--json``, and in sentences."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from trigpoint.parcels.areas import AreaCheck
from trigpoint.parcels.parcel import FAULTS
from trigpoint.parcels.parcel_map import ParcelMap
from trigpoint.wording import name_some

Summary = dict[str, Any]

_MOST = 10  # findings of one kind
_UNMATCHED = {
    "not_registered": "parcels with no registered area",
    "no_attributes": "parcels that are not in the table of attributes",
    "attributes_unused": "numbers in the table of attributes that are not on the map",
}


def summarise_parcels(parcel_map: ParcelMap) -> Summary:
    parcels, moves = parcel_map.parcels, parcel_map.built.moves
    allotted = parcel_map.allotted.items()
    return {
        "count": len(parcels),
        "area": rounded(sum(parcel.shape.area for parcel in parcels)),
        "layers": parcel_map.built.layers,
        "merged": [p.number for p in parcels if len(p.numbered_on) > 1 and p.number],
        "snapped": {"count": len(moves), "max": rounded(moves.max(initial=0))},
        "faults": [
            {
                "kind": fault.kind,
                "parcels": fault.parcels,
                "size": rounded(fault.size),
                "X": rounded(fault.at[0]),
                "Y": rounded(fault.at[1]),
            }
            for fault in parcel_map.faults
        ],
        "doubtful": {
            doubt: [parcel.label for parcel in parcels if doubt in parcel.doubts]
            for doubt in sorted({d for parcel in parcels for d in parcel.doubts} - FAULTS.keys())
        },
        "blocks": [
            summarise_area(block.check) | {"parcels": block.parcels, "shared": block.shared}
            for block in parcel_map.blocks
        ],
        "share_blocks": parcel_map.rules.share_blocks,
        "allotted": {parcels[index].number: area for index, area in allotted},
        **{key: parcel_map.unmatched.get(key, []) for key in _UNMATCHED},
    }


def summarise_area(area: AreaCheck) -> Summary:
    return {
        "id": area.id,
        "registered": rounded(area.registered),
        "computed": rounded(area.computed),
        "difference": rounded(area.difference),
        "tolerance": rounded(area.tolerance),
        "status": area.status,
    }


def describe_parcels(summary: Summary) -> str:
    faults = Counter(fault["kind"] for fault in summary["faults"])
    layers = {key: name_some(list(filter(None, names))) for key, names in summary["layers"].items()}
    lines = [
        f"parcels: {summary['count']}, of {summary['area']:.2f} m² in all; "
        f"merged across sheets: {len(summary['merged'])}",
        "; ".join(f"{key} from: {names}" for key, names in layers.items() if names),
        "faults: " + (", ".join(f"{kind} ({n})" for kind, n in faults.items()) or "none"),
    ]
    if (snapped := summary["snapped"])["count"]:
        lines.insert(2, f"nodes joined: {snapped['count']}, moving {snapped['max']:.3f} m at most")
    if summary["share_blocks"]:
        shared = [block["id"] for block in summary["blocks"] if block["shared"]]
        lines.append(f"blocks whose difference is shared out: {name_some(shared) or 'none'}")
    return "\n".join(filter(None, lines))


def describe_areas(areas: Sequence[Summary]) -> str:
    verdicts = [area["status"] for area in areas if area["computed"] is not None]
    return f"{verdicts.count('ok')} of {len(verdicts)} registered areas agree" if verdicts else ""


def shortened(findings: list[str]) -> list[str]:
    """The first few of one kind, and a count of the rest."""
    more = len(findings) - _MOST
    return findings[:_MOST] + [f"and {more} more like these; --json lists them all"] * (more > 0)


def parcel_findings(summary: Summary) -> Iterator[str]:
    for kind, meaning in FAULTS.items():
        faults = [fault for fault in summary["faults"] if fault["kind"] == kind]
        yield from shortened([f"{kind} {_where(fault)}: {meaning}" for fault in faults])
    for doubt, numbers in summary["doubtful"].items():
        yield f"parcels with the status {doubt!r}: {name_some(numbers)}"
    for key, title in _UNMATCHED.items():
        if summary[key]:
            yield f"{title}: {name_some(summary[key])}"
    held = [b["id"] for b in summary["blocks"] if b["status"] == "differs" and not b["shared"]]
    if held and summary["share_blocks"]:
        yield f"the difference of block {name_some(held)} is not shared out while it has faults"


def area_findings(areas: Sequence[Summary]) -> Iterator[str]:
    if missing := [area["id"] for area in areas if area["computed"] is None]:
        yield f"no polygon has the id of these registered areas: {name_some(missing)}"
    for area in areas:
        if area["status"] == "differs":
            yield (
                f"parcel {area['id']} measures {area['computed']:.1f} m², and is registered with "
                f"{area['registered']:.1f} m²; the tolerance is ±{area['tolerance']:.1f} m²"
            )


def _where(fault: Summary) -> str:
    details = "; ".join(filter(None, [name_some(fault["parcels"], 4), size_text(fault)]))
    return f"at {fault['X']:.2f}, {fault['Y']:.2f} ({details})"


def size_text(fault: Summary) -> str:
    if fault["size"] is None:
        return ""
    return f"{fault['size']:.2f} {'m' if fault['kind'] == 'dangle' else 'm²'}"


def rounded(value: float | None) -> float | None:
    return None if value is None else round(float(value), 4)
