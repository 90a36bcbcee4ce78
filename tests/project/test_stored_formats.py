"""The samples of stored formats cover all that is written, and each is opened by some test."""

import re
from pathlib import Path

from trigpoint_core.formats.frames import FrameReader

ROOT = Path(__file__).parents[2]
FORMATS = ROOT / "tests/fixtures/formats"


def source_of(*folders):
    files = [file for folder in folders for file in (ROOT / folder).rglob("*.py")]
    return "\n".join(file.read_text(encoding="utf-8") for file in files)


def test_each_sample_is_named_in_a_test():
    tests = source_of("tests")
    assert [sample.name for sample in FORMATS.iterdir() if sample.name not in tests] == []


def test_the_manual_lists_exactly_the_samples():
    page = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`([\w-]+-v\d[.\w]*)`", page)) == {s.name for s in FORMATS.iterdir()}


def test_each_type_of_record_that_a_controller_writes_has_a_sample():
    written = set(re.findall(r'"type": "(\w+)"', source_of("firmware", "shared")))
    journals = [*FORMATS.rglob("*.job"), *FORMATS.rglob("*journal*.log")]
    records = [each for file in journals for each in FrameReader(1 << 14).feed(file.read_bytes())]
    assert len(written) > 20 and written <= {record["type"] for record in records}
