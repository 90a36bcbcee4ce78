"""Which of the map grids of a place a surveyor most likely wants.

EPSG ranks nothing, and PROJ's database has only a box for each area. So this weighs what it does
record: a grid's purpose, its datum's age and tie to GNSS, and whose country the place seems to be.
"""

import math
import re
from collections import defaultdict

from trigpoint.files.grids import Area
from trigpoint.site.systems.database import GridEntry, areas_at
from trigpoint.site.systems.routes import centre_of

Place = tuple[float, float]

_SURVEY = re.compile(r"cadastre|engineering survey|topographic mapping(?! \((small|medium))", re.I)
# EPSG gives some national survey grids, such as Portugal's, no other purpose than this.
_MEDIUM_SCALE = "Topographic mapping (medium scale)"
_SPECIAL = re.compile(r" for |rail|highway|tunnel|military|oil and gas|hydrograph", re.I)
_AXIS_VARIANT = re.compile(r"\((N-E|E-N|zE-N|N-zE)\)")
_NO_COUNTRY = re.compile(r"^World|^Europe|between", re.I)
_COUNTRY_SIZE = 20.0  # square degrees, up to which a grid is no worse for being larger
_FEW_COUNTRIES = 2
_BEFORE_NEIGHBOURS = 5  # grids of the place's own country, or of a continent


def _size(area: Area) -> tuple[float, float]:
    return (area[2] - area[0]) % 360 or 360, area[3] - area[1]


def middle(entry: GridEntry) -> Place:
    """Round angles in the middle of a grid's area."""
    west, south, _, north = entry.area
    lat, lon = centre_of((west, south, west + _size(entry.area)[0], north))
    return round(lat, 2), round(lon, 2)


def _outwards(area: Area, place: Place) -> float:
    """0 in the middle of a box, and 1 at its edge, where the place may well be outside the area."""
    width, height = _size(area)
    shares = (place[1] - area[0]) % 360 / width, (place[0] - area[1]) / height
    return max(abs(2 * share - 1) for share in shares) ** 2


def _own_countries(area_text: str) -> list[str]:
    """The countries of an area that belongs to one or two; none for a continent's.

    EPSG writes 'Liechtenstein; Switzerland.', 'France mainland onshore north of…', or a sentence
    for each country, as in 'Ireland - onshore. United Kingdom (UK) - Northern Ireland.'
    """
    first, *others = area_text.rstrip(".").split(". ")
    heads = [each.partition(" - ")[0] for each in (first, *(o for o in others if " - " in o))]
    names = [re.split(r" \(| mainland", name)[0].strip() for name in ";".join(heads).split(";")]
    is_wide = len(names) > _FEW_COUNTRIES or _NO_COUNTRY.search(";".join(names))
    return [] if is_wide or ":" in heads[0] else names


def country_at(place: Place) -> str:
    """The country that has the closest box around a place. Near a border it may be wrong."""
    votes: dict[str, float] = defaultdict(float)
    for text, area in areas_at(*place):
        names = _own_countries(text.partition(". ")[0])
        weight = (1.05 - _outwards(area, place)) / math.sqrt(max(math.prod(_size(area)), 0.5))
        # A zone's box is narrow for the zone's sake, and runs far past its country's border.
        weight /= 1 + ("°" in text)
        for name in names[-1:]:
            votes[name] = max(votes[name], weight)
    return max(votes, key=votes.__getitem__, default="World")


def ranked_grids(entries: list[GridEntry], asked: Place | list[str]) -> list[GridEntry]:
    """Each code once, the likeliest first. ``asked`` is the place, or the words searched for."""
    country = country_at(asked) if isinstance(asked, tuple) else None
    # By area: the newest year of any datum, and of a GNSS frame. ETRS89, for one, has no year.
    newest: dict[tuple[str, bool], int] = defaultdict(int)
    for entry in entries:
        for key in ((entry.area_name, False), (entry.area_name, entry.is_gnss_frame)):
            newest[key] = max(newest[key], entry.datum_year or 0)
    modernised = {  # the countries that have a general grid on a GNSS frame here
        tuple(_own_countries(entry.area_text))
        for entry in entries
        if entry.is_gnss_frame and not _SPECIAL.search(entry.scope)
    }
    with_heights = {entry.area_name for entry in entries if entry.compounds}

    def penalty(entry: GridEntry) -> tuple[float, str]:
        is_tied = entry.is_gnss_frame or (entry.tie is not None and entry.tie <= 0.1)
        own = _own_countries(entry.area_text)
        is_outdated = (entry.datum_year or 0) < newest[entry.area_name, entry.is_gnss_frame] or (
            bool(own) and not entry.is_gnss_frame and tuple(own) in modernised
        )
        points = (
            (0 if _SURVEY.search(entry.scope) else 1 if _MEDIUM_SCALE in entry.scope else 6)
            + 3 * bool(_SPECIAL.search(entry.scope))
            + 3 * entry.is_superseded
            + 3 * (not is_tied)
            + 4 * entry.name.startswith("WGS 72")
            + 1.5 * is_outdated
            + 0.8 * (not entry.is_gnss_frame)
            + 1.0 * (entry.area_name not in with_heights)
            + 0.5 * (not entry.compounds)
            + math.log10(max(math.prod(_size(entry.area)) / _COUNTRY_SIZE, 1))
            + 0.1 * bool(_AXIS_VARIANT.search(entry.name))
        )
        if isinstance(asked, tuple):
            points += 1.5 * _outwards(entry.area, asked)
            points += 0 if country in own else 4 if own else 1.5
        else:
            names = f"{entry.name} {entry.area_name}".lower()
            points += 3 * sum(word.lower() not in names for word in asked)
        return points, entry.code

    best: dict[str, GridEntry] = {}
    for entry in sorted(entries, key=penalty):
        best.setdefault(entry.code, entry)
    ranked = list(best.values())
    return ranked if country is None else _with_neighbours_apart(ranked, country)


def _with_neighbours_apart(ranked: list[GridEntry], country: str) -> list[GridEntry]:
    """The place's own grids, then one of each other country whose box reaches it, then the rest.

    The country is a guess, so a short list must offer a neighbour's grid too.
    """
    own: list[GridEntry] = []
    abroad: dict[str, list[GridEntry]] = defaultdict(list)
    for entry in ranked:
        countries = _own_countries(entry.area_text)
        if not countries or country in countries or entry is ranked[0]:
            own.append(entry)
        elif _SURVEY.search(entry.scope):
            abroad[countries[-1]].append(entry)
    firsts = [next((e for e in grids if e.is_gnss_frame), grids[0]) for grids in abroad.values()]
    head = own[:_BEFORE_NEIGHBOURS] + firsts
    return head + [entry for entry in ranked if entry not in head]
