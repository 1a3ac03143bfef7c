"""Headers, parameter files and tables as people save them, and as a fuzzer mangles them."""

import random
from contextlib import suppress

import numpy as np
import pytest

import multicomp as mc
from multicomp.command.par import Par
from multicomp.command.typed_text import decode
from multicomp.rsf_format.header import Header, compose
from multicomp.tables.table import Table
from programs import PAGES

HEADER = 'n1=3 d1=0.004 label1="Durée aller"\nn2=2 o2=0\ndata_format="native_float" in="s.bin"\n'
PARAMETERS = "method=rotation maxdelay=0.04\ntmin=0.2,0.6\nbalance=y\n"
TABLE = "time vnmo\n0.5 1500\n1.25 1800.5\n"
SAVED = {
    "windows": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: f"# été\n{text}".encode("latin-1"),
    "capitals": lambda text: "".join(
        part if k % 2 else part.upper() for k, part in enumerate(quoted_parts(text))
    ).encode(),
    "tabs": lambda text: outside_quotes(text, "\t").encode(),
    "semicolons": lambda text: outside_quotes(text, ";").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n \n")).encode(),
    "comments": lambda text: text.replace("\n", " # n1=9, 7 8\n").encode(),
    "title": lambda text: f"Line seven, north flank\n{text}".encode(),
}
saved = pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)


def quoted_parts(text):
    return [f'"{part}"' if k % 2 else part for k, part in enumerate(text.split('"'))]


def outside_quotes(text, separator):
    parts = enumerate(quoted_parts(text))
    return "".join(part if k % 2 else part.replace(" ", separator) for k, part in parts)


def par_from(path):
    return Par(PAGES["sflttsep"], [f"par={path}"])


def table_from(path):
    return Table(Par(PAGES["sfanimo"]), str(path))


@saved
def test_headers(sh, save):
    np.arange(6, dtype=np.float32).tofile("s.bin")
    (sh.folder / "typed.rsf").write_bytes(save(HEADER))
    found = sh.read("typed.rsf")
    assert found.data.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert (found.axes[0].d, found.axes[0].label) == (0.004, "Durée aller")


@saved
def test_parameter_files(tmp_path, save):
    (tmp_path / "p").write_bytes(save(PARAMETERS))
    par = par_from(tmp_path / "p")
    assert (par.string("method"), par.float("maxdelay")) == ("rotation", 0.04)
    assert par.string("tmin").numbers() == [0.2, 0.6] and par.bool("balance", False)


@saved
def test_tables(tmp_path, save):
    (tmp_path / "t").write_bytes(save(TABLE))
    table = table_from(tmp_path / "t")
    assert table.column(["time"]).tolist() == [0.5, 1.25]
    assert table.column(["vnmo"]).tolist() == [1500, 1800.5]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("time;vnmo\n0,5;1,500\n", "line 2: the comma in '1,500'"),
        ("time vnmo\n0.5 1500\n1.0\n", "line 3 has 1 cells"),
        ("time,vnmo\n0.5,1500\n1.0,fast\n", "line 3: 'fast'"),
        ("vnmo,time\n#DIV/0!,0.5\n1500,1.0\n", "line 2: '#DIV/0!'"),
        ("vnmo\nNaN\n1500\n", "line 2: 'NaN'"),
        ("vnmo\n(1400)\n1500\n", "line 2: '.1400.'"),
        ("time\n0.5\n1.0\n", "none is named vnmo"),
    ],
)
def test_an_ambiguous_table_names_its_line(tmp_path, text, says):
    (tmp_path / "t").write_text(text)
    with pytest.raises(mc.InputError, match=says):
        table_from(tmp_path / "t").column(["vnmo"])


@pytest.mark.parametrize("text", ['"time"\n"0.5"\n"1"\n', "time,v\nms,m/s\n500,1\n1000,2\n"])
def test_quoted_cells_and_a_row_of_units(tmp_path, text):
    (tmp_path / "t").write_text(text)
    assert table_from(tmp_path / "t").column(["time"]).tolist() == [0.5, 1]


SPLINTERS = [
    *(bytes([letter]) for letter in b"=\"'#,;\t\n\r \0\x0c\x04\xff\xfe-+.x*e9"),
    *b"1e999 nan inf 99999999999999999999 par=p n9=7 n1=-1 \xef\xbb\xbf \xd9\xa3 \xc2\xb2".split(),
]


def mangled(text, seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        raw = text.encode(rng.choice(["utf-8", "utf-8", "utf-8", "utf-16"]))
        for _ in range(rng.randint(1, 5)):
            at = rng.randrange(len(raw) + 1)
            splinter = rng.choice([*SPLINTERS, b"", rng.randbytes(2), raw[at // 2 : at]])
            raw = raw[:at] + splinter + raw[at + rng.choice([0, 0, 1, 4]) :]
        yield raw


def accepted(parse, text, count=1500, seed=0):
    """How many mangled texts parse. The others must raise nothing but a user's error."""
    passed = 0
    for raw in mangled(text, seed, count):
        with suppress(mc.InputError, FileNotFoundError):
            parse(raw)
            passed += 1
    return passed


def parse_header(raw):
    header = Header(decode(raw), "h")
    axes, _ = header.axes(), header.sample_format()
    assert all(axis.n >= 1 and np.isfinite([axis.o, axis.d]).all() for axis in axes)
    handed_on = Header(decode(compose(header.history, "sfnext", {})), "h")
    assert handed_on.axes() == axes


def parse_parameters(raw):
    with open("p", "wb") as file:
        file.write(raw)
    par = par_from("p")
    par.bool("balance", False)
    assert np.isfinite([par.float("maxdelay", 1.0), *par.string("tmin").numbers()]).all()


def parse_table(raw):
    with open("t", "wb") as file:
        file.write(raw)
    table = table_from("t")
    assert np.isfinite([table.column(["time"]), table.column(["vnmo"])]).all()


@pytest.mark.usefixtures("sh")
@pytest.mark.parametrize(
    ("parse", "text"),
    [(parse_header, HEADER), (parse_parameters, PARAMETERS), (parse_table, TABLE)],
    ids=["header", "parameters", "table"],
)
def test_mangled_text_parses_or_is_refused(parse, text):
    assert 0 < accepted(parse, text) < 1500
