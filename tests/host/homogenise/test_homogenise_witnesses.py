"""Nine control points on distorted paper, one of which is out by too little for them to tell."""

import numpy as np
import pytest

GRID = [(x, y) for x in (0, 200, 400) for y in (0, 200, 400)]
TIES = {f"t{y}": (400, y) for y in range(20, 400, 40)}
SLIP = np.array([0.85, 0.85])


def drawn(xy, dent):
    x, y = xy
    paper = 0.35 * np.array([np.sin(x / 110) * np.cos(y / 140), np.cos(x / 120 + y / 150)])
    return xy + paper + dent * SLIP * np.exp(-np.hypot(x - 400, y - 400) / 80)


def run(draft, *, dent, neighbour=True, shared=False):
    """The corner c8 is out by SLIP: with a ``dent`` so is the paper round it, else only itself."""
    control = {f"c{i}": (drawn(xy, dent), xy) for i, xy in enumerate(GRID)}
    if not dent:
        control["c8"] = (control["c8"][0], GRID[8] - SLIP)
    draft.sheet("A", {name: drawn(xy, dent) for name, xy in TIES.items()}, control=control)
    if neighbour:
        east = {f"e{i}": ((x + 410, y), (x + 410, y)) for i, (x, y) in enumerate(GRID)}
        if shared:
            east = {name: east[name] for name in ("e0", "e6")} | {"c8": (GRID[8], GRID[8] - SLIP)}
        draft.sheet("B", TIES, scale=500, control=east)
    return draft.run()


def test_the_neighbour_shows_a_blunder(draft):
    outcome = run(draft, dent=False)
    assert outcome.summary["sheets"][0]["rejected"] == ["c8"]
    assert outcome.at("A", "t380") == pytest.approx(TIES["t380"], abs=0.3)


def test_the_neighbour_shows_that_it_is_distortion(draft):
    outcome = run(draft, dent=True)
    assert outcome.summary["sheets"][0]["rejected"] == []
    assert "c8" not in outcome.warnings


@pytest.mark.parametrize("keys", [{"neighbour": False}, {"shared": True}])
def test_with_no_independent_neighbour_the_point_is_kept_and_named(draft, keys):
    outcome = run(draft, dent=False, **keys)
    assert outcome.summary["sheets"][0]["rejected"] == []
    assert "sheet A: control point c8 is kept, but lies " in outcome.warnings
