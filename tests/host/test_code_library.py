"""Code libraries as users write them."""

import io
from pathlib import Path

import pytest

from trigpoint.errors import TrigpointError
from trigpoint.files.code_library import Code, CodeLibrary, read_code_library, write_code_library
from trigpoint_core.fit import finish
from trigpoint_core.topo import code_list

FORMATS = Path(__file__).parents[1] / "fixtures/formats"
TREE = Code("TREE", "point", "V-TREE", "#00ff00", "tree", (("girth", ()), ("type", ("oak", "ash"))))


def test_the_samples_of_version_1_open():
    assert read_code_library(FORMATS / "codes-v1.toml").codes["TREE"] == TREE
    assert read_code_library(FORMATS / "codes-v1.csv").codes["TREE"] == TREE
    with (FORMATS / "codes-v1.list").open("rb") as file:
        assert Code.from_row(finish(code_list.find(file, "tree"))) == TREE


@pytest.mark.parametrize("suffix", [".toml", ".csv", ".xlsx"])
def test_500_codes_are_written_read_and_pushed(tmp_path, suffix):
    own = [Code(f"Ç.{n}X", "line", f'Katman "{n}"') for n in range(500)]
    library = CodeLibrary([*CodeLibrary.built_in().codes.values(), *own])
    write_code_library(tmp_path / f"a{suffix}", library)
    read = read_code_library(tmp_path / f"a{suffix}")
    assert list(read.codes.values()) == list(library.codes.values())
    assert finish(code_list.verify(io.BytesIO(read.pushed()))) == len(library.codes)


def test_a_table_may_use_other_words(tmp_path):
    text = "Feature code;Type;Layer;Color;Block;Attributes\n"
    text += 'tree;Point;V-TREE;3;Tree;"girth, type=oak|ash"\n'
    (tmp_path / "a.csv").write_text(text + "CP1;;;;;\nep;Polyline;;;;\n")
    library = read_code_library(tmp_path / "a.csv")
    assert library.codes["TREE"] == TREE
    assert [library.lookup(word).layer for word in ("CP1", "EP12", "ODD3")] == ["CP1", "EP", "ODD3"]


def test_attributes_may_be_on_several_lines_of_a_cell(tmp_path):
    (tmp_path / "a.csv").write_text('code,kind,attributes\nTREE,point,"girth\ntype=oak|ash"\n')
    assert read_code_library(tmp_path / "a.csv").codes["TREE"].attributes == TREE.attributes


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "code,kind\nA,line\na,point\n", "line 3: the code A is there twice"),
        ("a.csv", "code,kind\nA,curve\n", "line 2: the kind of A is point, line or area"),
        ("a.csv", "code,kind\nOAK TREE,point\n", "line 2: a code is one word"),
        ("a.csv", "code,kind\nEND,point\n", "line 2: END is a command"),
        ("a.toml", '[codes.A]\nkind = "line"\ncolour = "mauve"\n', "line 3: 'mauve' is no colour"),
        ("a.toml", '[codes.A]\nlayr = "x"\n', "line 2: there is no key 'layr'"),
        ("a.toml", '[KERB]\nkind = "line"\n', "line 1: 'KERB' is not understood"),
        ("a.toml", "version = 2\n", "line 1: a later release"),
        ("a.toml", "", "holds no codes"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(TrigpointError, match=cause):
        read_code_library(tmp_path / name)
