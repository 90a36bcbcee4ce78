"""A short seeded run of what `python -m tools.bench.faults fuzz` runs at length."""

import pytest

from tools.faults.fuzz import ROVER_TARGETS, TABLE_TARGETS, fuzz
from trigpoint_core.formats.schema import fits

WITHOUT_SHAPES = """
from trigpoint_firmware.features.table import table
table.fits = lambda value, shape: True
"""
UNBOUNDED_FRAMES = """
from trigpoint_core.formats import frames
frames.MAX_REQUEST = 1 << 20
"""


@pytest.mark.parametrize("targets", [ROVER_TARGETS, TABLE_TARGETS], ids=["rover", "table"])
def test_no_input_stops_the_firmware_or_fills_its_memory(micropython, targets):
    assert fuzz(micropython, targets, range(12)) == []


@pytest.mark.parametrize(
    ("target", "seeds"),
    [
        ("pack", [34, 85, 88, 187]),
        ("set-ups and sheets", [35]),
        ("rover's commands", [12]),
        ("calibrations and pairs", [227]),
        ("rover's journal", [110, 219, 228]),
        ("table's journal", [219]),
    ],
)
def test_what_the_long_fuzz_has_found_stops_nothing(micropython, target, seeds):
    assert fuzz(micropython, [target], seeds) == []


@pytest.mark.parametrize(
    ("fault", "target", "seeds", "finding"),
    [
        (WITHOUT_SHAPES, "set-ups and sheets", [7], "TypeError"),
        (UNBOUNDED_FRAMES, "link frames", [0], "memory"),
    ],
    ids=["unchecked set-up", "unbounded frames"],
)
def test_the_fuzz_catches_a_careless_firmware(micropython, fault, target, seeds, finding):
    assert finding in str(fuzz(micropython, [target], seeds, fault))


@pytest.mark.parametrize(
    ("shape", "good", "bad"),
    [
        (8, [255, -256, 0], [256, -257, True, 1.0, None, 10**40]),
        (range(1, 3), [1, 2], [0, 3, True, "1"]),
        ([str], [[], ["a", "b"], ("a",)], ["ab", [1], None]),
        ([8, str], [[1, "a"]], [[1], [1, "a", 1], ["a", 1]]),
        ({"a": (8, None), "b": (..., "x")}, [{"a": None}, {"a": 1, "b": "x"}], [{}, [], {"b": 1}]),
    ],
)
def test_shapes(shape, good, bad):
    assert all(fits(value, shape) for value in good)
    assert not any(fits(value, shape) for value in bad)
