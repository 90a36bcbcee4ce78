"""The manual's examples run as they are printed, on the files of `trigpoint samples`."""

import os
import re
import shlex
import shutil
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from mock_cdn import mock_cdn
from pack_samples import write_national_grids
from tools.docs import command_reference
from tools.running import running, sim
from trigpoint.board.desktop.synthetic_receiver import cycle
from trigpoint.controller.link import connect
from trigpoint.controller.measure import measure
from trigpoint.controller.settings import push_settings
from trigpoint.demos import site
from trigpoint_core.puck.detect import detect
from trigpoint_core.puck.formats import formats

ROOT = Path(__file__).parents[2]
PAGES = {
    page.relative_to(ROOT).as_posix(): page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
COMMANDS = dict(command_reference.commands())
NEED_A_BOARD = {"doctor", "job", "measure", "monitor", "new-job", "phone", "pull", "push"}
NEED_A_BOARD |= {"settings", "table"}
ROVER = ["--gnss", "standing.nmea", "--speed", "10", "--pack", "site.pack"]
TABLE = ["--puck", "table.cap", "--speed", "50", "--sheet", "earlier.csv", "--scale", "1000"]


def examples(page):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)
    text = "".join(block for language, block in blocks if language in ("sh", "console", ""))
    text = text.replace("\\\n", " ")
    lines = re.findall(r"^(?:\$ )?trigpoint (.*)", text, re.M)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.fixture(scope="module")
def samples(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "samples"
    cli("samples", folder)
    shutil.copytree(ROOT / "examples", folder / "examples")
    shutil.copy(folder / "A1.csv", folder / "earlier.csv")
    # The samples' receiver walks away, and a point measured meanwhile would be refused.
    epochs = (cycle(second, site.LAT, site.LON, 943.0) for second in range(6000))
    (folder / "standing.nmea").write_bytes(b"".join(epochs))
    return folder


def wait_until(done):
    deadline = time.monotonic() + 120
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def do_some_work(port, is_table, stakes):
    """What a page has its reader do with the buttons or the puck."""
    with connect(port) as link:
        if is_table:
            wait_until(lambda: link.request("status")["table"].get("features"))
            return
        push_settings(link, {"stale_after_ms": 10_000})
        wait_until(lambda: not link.request("status")["field"]["objection"])
        if stakes:
            link.request("stake", level_dmm=9_040_000)
        measure(link, {"kind": "stake" if stakes else "point"})


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if examples(page)])
def test_the_commands_of_a_page_run_in_order(cli, samples, tmp_path, name):
    lines = examples(PAGES[name])
    folder = shutil.copytree(samples, tmp_path / "samples")
    environment = os.environ | {"BROWSER": "true", "PYTHONUNBUFFERED": "1"}
    environment["TRIGPOINT_PORT"] = str(tmp_path / "no port")
    options = {"cwd": folder, "env": environment}
    environment["PROJ_USER_WRITABLE_DIRECTORY"] = str(tmp_path / "cache")
    with ExitStack() as stack:
        cdn = stack.enter_context(mock_cdn(write_national_grids(tmp_path / "cdn")))
        environment |= {"PROJ_NETWORK_ENDPOINT": cdn.url, "no_proxy": "*"}
        if any(line[0] in NEED_A_BOARD or "--push" in line for line in lines):
            is_table = any(line[0] == "table" for line in lines)
            port = stack.enter_context(sim(*(TABLE if is_table else ROVER), **options))
            environment["TRIGPOINT_PORT"] = port
            do_some_work(port, is_table, any("--cut-sheet" in line for line in lines))
        for line in lines:
            if line[0] == "flash" and "--to" not in line:  # the emulated Pico's test does this
                COMMANDS["trigpoint flash"].make_context("flash", line[1:])
            elif line[0] in ("ntrip", "wifi") or "--ntrip" in line:  # a test calls no real caster
                words = 1 if line[0] == "monitor" else 2
                COMMANDS[" ".join(["trigpoint", *line[:words]])].make_context("", line[words:])
            elif line[0] == "flash":  # a test downloads nothing
                cli(*line, "--drivers", ROOT / "tests/fixtures/drivers", **options)
            elif line[0] == "sim" or "--web" in line or line == ["monitor"]:
                with running(*line, **options) as (_, process):
                    assert process.poll() is None
            else:
                cli(*line, **options)


@pytest.mark.parametrize("name", PAGES)
def test_commands_named_in_the_text_exist(name):
    text = PAGES[name].read_text(encoding="utf-8")
    for mention in re.findall(r"`(trigpoint [a-z][^`]*)`", text):
        words = mention.split()
        names = (" ".join(words[:2]), " ".join(words[:3]))
        command = COMMANDS.get(names[0]) or COMMANDS.get(names[1])
        if command is None:
            assert any(known.startswith(mention + " ") for known in COMMANDS), mention
            continue
        known = {option for each in command.params for option in each.opts + each.secondary_opts}
        assert set(re.findall(r"(?<= )--?[a-z][\w-]*", mention)) <= {*known, "--help"}, mention


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page = PAGES[name]
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, (file, anchor)


def test_the_index_lists_every_page():
    listed = re.findall(r"\]\(([\w/-]+\.md)", PAGES["docs/README.md"].read_text(encoding="utf-8"))
    assert {f"docs/{name}" for name in listed} == set(PAGES) - {"README.md", "docs/README.md"}


def test_the_command_reference_is_current():
    assert command_reference.PAGE.read_text(encoding="utf-8") == command_reference.page()


@pytest.mark.parametrize("group", [(), ("geoid",), ("table",)])
def test_help_lists_each_command_with_its_whole_first_sentence(cli, group):
    shown = " ".join(cli(*group, "--help").stdout.split())
    for name, command in COMMANDS.items():
        if tuple(name.split()[1:-1]) == group:
            sentence = re.split(r"(?<=\.) ", " ".join(command.help.split()))[0]
            assert f"{name.split()[-1]} {sentence}" in shown


def test_the_sample_capture_shows_its_format_before_the_first_press(samples):
    start = (samples / "table.cap").read_bytes()[:120]  # a controller names the format from 64
    assert [format["name"] for format in detect(start, formats().values())] == ["calcomp"]
    assert all(first < 0x84 for first in start[::6])  # no packet has a key down


def test_samples_overwrite_nothing(cli, tmp_path):
    (tmp_path / "benchmarks.csv").write_text("mine")
    assert "new or empty folder" in cli("samples", tmp_path, fails=True).stderr
    assert (tmp_path / "benchmarks.csv").read_text() == "mine"
