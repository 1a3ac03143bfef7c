"""SEG-Y as recorders and other programs write it, packed here byte by byte."""

import struct
from pathlib import Path

import numpy as np
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

from multicomp.core.errors import InputError
from multicomp.formats.assembly import Assembly
from multicomp.formats.opening import open_vectors
from multicomp.formats.vector_request import Request
from multicomp.rsf_format.whole_files import script_par
from multicomp.side_files.trace_keys import KEYS

CODES = {"p": 11, "z": 12, "x": 14, "y": 13}
SAMPLES = 20


def value(place, name):
    return 10 * (place + 1) + "pzxy".index(name)


def pack(traces, binary=(), form=5, between=b"", further=b"", after=b"", name="a.sgy"):
    """`traces` are (samples' value, {byte: (letter, word)})."""

    def filled(size, first, words):
        block = bytearray(size)
        for byte, (letter, word) in words.items():
            struct.pack_into(">" + letter, block, byte - first, word)
        return bytes(block)

    usual = {3217: ("H", 2000), 3221: ("H", SAMPLES), 3225: ("H", form), 3501: ("H", 0x100)}
    raw = "C 1 A SYNTHETIC".ljust(3200).encode("cp037") + filled(400, 3201, usual | dict(binary))
    raw += between
    for level, words in traces:
        sample = (
            struct.pack(">f", level)
            if form == 5
            else int(level).to_bytes({3: 2, 7: 3}.get(form, 4), signed=True)
        )
        raw += filled(240, 1, {115: ("H", SAMPLES), **words}) + further + sample * SAMPLES
    Path(name).write_bytes(raw + after)


def survey(order, coded=True, placed=True):
    """A name of "" is a time break, and a capital a dead trace."""
    return [
        (
            value(place, name.lower()) if name else -1,
            {
                29: ("h", 4 if not name else 2 if name.isupper() else CODES[name] if coded else 1),
                81: ("i", placed * (100 + 25 * place)),
            },
        )
        for place, name in order
    ]


def adjacent(names, places=3):
    return [(place, name) for place in range(places) for name in names]


def blocks(names, places=3):
    return [(place, name) for name in names for place in range(places)]


def read(*paths, **options):
    vectors = Assembly(open_vectors(script_par(), paths or ["a.sgy"], Request(**options)), False)
    return "".join(vectors.names), vectors.read(np.arange(vectors.count))[..., 0], vectors


def right(names, places=3):
    return [[value(place, name) for name in names] for place in range(places)]


@pytest.mark.usefixtures("sh")
@pytest.mark.parametrize("seed", range(60))
def test_any_sorting_gives_each_receivers_own_traces_or_an_error(seed):
    rng = np.random.default_rng(seed)
    names = "".join(rng.permutation(list(rng.choice(["zx", "zxy", "pzxy"]))))
    coded, placed, sorted_by_name, told = rng.random(4) < [0.6, 0.7, 0.5, 0.6]
    # Without codes or places, nothing can tell blocks from adjacent traces.
    order = (blocks if sorted_by_name and (coded or placed) else adjacent)(names, 4)
    if rng.random() < 0.5:
        k = rng.integers(len(order))
        order[k] = order[k][0], order[k][1].upper()
    order = [(0, "")] * rng.integers(5) + order
    pack(survey(order, coded, placed))
    options = {"components": list(names)} if told else {"hydrophone": "p" in names}
    if not told and (not coded or "y" not in names):
        with pytest.raises(InputError, match="components="):
            read(**options)
        return
    found, samples, _ = read(**options)
    assert sorted(found) == sorted(names) and samples.tolist() == right(found, 4)


def test_hydrophones_are_kept_only_on_request(sh):
    pack(survey(adjacent("zxyp")))
    assert "hydrophone=y" in sh("sfvecread a.sgy > a.rsf").stderr
    assert sh.read("a.rsf").data[..., 0].tolist() == right("zxy")
    assert read(components=list("zxy"))[1].tolist() == right("zxy")
    assert read(components=list("pzxy"))[1].tolist() == right("pzxy")
    sh("sfvecread a.sgy hydrophone=y | sfvecwrite file=b.sgy")
    names, samples, _ = read("b.sgy")
    assert (names, samples.tolist()) == ("pzxy", right("pzxy"))


def test_the_user_wins_over_codes_but_not_over_places_or_clocks(sh):
    pack(survey(adjacent("zxy")))
    assert "code as z,x,y" in sh("sfvecread a.sgy components=z,y,x > a.rsf").stderr
    assert sh.read("a.rsf").data[..., 0].tolist() == right("zyx")
    pack(survey([(place, "z") for place in range(6)], coded=False))
    assert "different places" in sh.error("sfvecread a.sgy components=z,x,y")
    assert sh.output("sfvecread a.sgy components=z,x,y check=n").data.shape == (2, 3, SAMPLES)
    for name, minute in (("z", 5), ("x", 9)):
        pack([(1, {159: ("h", 40), 163: ("h", minute)})], name=name)
    assert "different times" in sh.error("sfvecread z=z x=x")


TEXT = "((SEG: Location Data))".ljust(3200).encode()
SECOND = {3501: ("H", 0x200), 3297: ("I", 0x01020304)}


@pytest.mark.usefixtures("sh")
@pytest.mark.parametrize(
    "traits",
    [
        {"binary": {3501: ("H", 0), 3505: ("h", 1)}},
        {"binary": {3501: ("H", 0x4040), 3505: ("h", 0x4040), 3273: ("d", 7), 3507: ("I", 1)}},
        {"binary": {3505: ("h", -1)}, "between": TEXT + "((SEG: EndText))".ljust(3200).encode()},
        {"binary": SECOND | {3507: ("I", 2)}, "further": bytes(480)},
        {"binary": SECOND | {3507: ("H", 1)}, "further": bytes(240)},
        {
            "binary": SECOND | {3521: ("Q", 3700), 3529: ("i", 1)},
            "between": bytes(100),
            "after": TEXT,
        },
        {"binary": SECOND | {3221: ("H", 0), 3269: ("I", SAMPLES)}},
        {"binary": {3221: ("H", 0)}},
        {"binary": {3221: ("H", 1500)}},
        {"form": 7},
    ],
)
def test_revisions_and_stale_words(traits):
    # Thirty traces of 320 bytes are also three text headers, so the size alone cannot decide.
    pack(survey(adjacent("zxy", 10)), **traits)
    _, samples, vectors = read()
    assert samples.tolist() == right("zxy", 10) and (vectors.time.n, vectors.time.d) == (20, 0.002)


def test_exact_interval_cropped_traces_and_an_unread_format(sh):
    traces = [(v, w | {115: ("H", 500), 117: ("H", 62)}) for v, w in survey(adjacent("zxy"))]
    pack(traces, SECOND | {3217: ("H", 62), 3273: ("d", 62.5)})
    assert "not the traces' 500" in sh("sfvecread a.sgy > a.rsf").stderr
    assert sh.read("a.rsf").axes[0].d == 6.25e-5
    for form in (4, 14):
        pack(traces, form=form)
        assert f"format {form}" in sh.error("sfvecread a.sgy")


def test_weighting_is_applied_once_and_z_can_be_down(sh):
    pack(
        [(-80 * 2**n, {29: ("h", c), 169: ("h", n)}) for c, n in ((12, 0), (14, 3), (13, -2))],
        form=3,
    )
    said = sh("sfvecread a.sgy tfile=t.rsf > a.rsf").stderr
    assert "weighting" in said and "z taken as up" in said
    assert (sh.read("a.rsf").data == -80).all() and not sh.read("t.rsf").data[..., KEYS["trwf"]]
    assert "z taken as down" in sh("sfvecread a.sgy vertical=down > a.rsf").stderr
    assert sh.read("a.rsf").data[:, 0].tolist() == [80, -80, -80]


@pytest.mark.parametrize(("origin", "file"), [(0.1, "b.sgy"), (5, "b.sgy"), (0.1, "b.su")])
def test_writing_keeps_the_meaning_of_the_words(sh, origin, file):
    sh.write("in.rsf", np.ones((2, 4, 9)) * [[[1]], [[0]]], o1=origin)
    words = np.zeros((2, 91), int)
    words[:, [KEYS[key] for key in ("tscalar", "gstat", "stype")]] = -10, 120, 5
    words[1, KEYS["trid"]] = 2
    sh.write("t.rsf", words)
    sh(f"sfvecwrite < in.rsf tfile=t.rsf file={file}")
    opener, order = (segyio.open, "big") if file == "b.sgy" else (segyio.su.open, "little")
    with opener(file, ignore_geometry=True, endian=order) as written:
        scale = 10 if written.header[0][215] == -10 else 1
        assert [written.header[0][byte] / scale for byte in (101, 109)] == [12, 1000 * origin]
        assert [written.header[k][217] for k in range(4)] == [6, 6, 5, 5]
        assert written.header[5][29] == 2
    assert_array_equal(sh.output(f"sfvecread {file}").data, sh.read("in.rsf").data)


def test_kilometres_and_long_traces_are_written_with_care(sh):
    sh.write("in.rsf", np.ones((3, 2, 40000)), o3=0.025, d3=0.05, label3="Half-Offset", unit3="km")
    assert "32767" in sh("sfvecwrite < in.rsf file=b.sgy").stderr
    with segyio.open("b.sgy", ignore_geometry=True) as written:
        assert written.attributes(37)[::2].tolist() == [50, 150, 250]
    assert sh.output("sfvecwrite < in.rsf file=b.su; sfvecread b.su").data.shape == (3, 2, 40000)


@pytest.mark.madagascar
def test_the_headers_of_stock_segyread_serve_every_program(sh):
    pack([(v, w | {37: ("i", w[81][1]), 103: ("h", 4)}) for v, w in survey(adjacent("zxy"))])
    sh("sfsegyread < a.sgy tfile=t.rsf hfile=h bfile=b | sfput n2=3 n3=3 > a.rsf")
    sh("sfvecread a.sgy tfile=ours.rsf > b.rsf")
    for call in ("sfvecrot tfile=@", "sfvecbin dx=25 tfile=@", "sfvecprep static=@:tstat"):
        stock, ours = (
            sh.output(f"{call} < a.rsf".replace("@", t)).data for t in ("t.rsf", "ours.rsf")
        )
        assert stock.any() and (stock == ours).all()
    moved = [
        sh.output(f"sfanimo < a.rsf vnmo=9000 offset={x}").data for x in ("t.rsf", "100,125,150")
    ]
    assert_allclose(*moved)
    assert sh.output("sfvecwrite < a.rsf tfile=t.rsf > c.sgy; sfvecread c.sgy").data[
        ..., 0
    ].tolist() == right("zxy")


@pytest.mark.usefixtures("sh")
def test_damaged_headers_give_vectors_or_a_plain_error():
    pack(survey([(0, ""), *adjacent("pzxy")]), SECOND, form=3)
    whole, rng, read_anyway = Path("a.sgy").read_bytes(), np.random.default_rng(0), 0
    for _ in range(400):
        raw = bytearray(whole)
        for place in rng.integers(3200, rng.choice([3600, 4200]), rng.integers(1, 25)):
            raw[place] = rng.choice([0, 1, 2, 255, rng.integers(256)])
        Path("b.sgy").write_bytes(
            raw[: rng.choice([len(raw), rng.integers(len(raw))], p=[0.9, 0.1])]
        )
        try:
            read_anyway += read("b.sgy", components=list("zxy") * rng.integers(2))[1].size > 0
        except InputError as error:
            assert "; " in str(error)
    assert 40 < read_anyway < 400


def test_channel_numbers_stand_in_for_coordinates_and_feet_are_kept(sh):
    order = [*blocks("zx"), (2, "y"), (1, "y"), (0, "y")]
    traces = [(value(k, name), {29: ("h", CODES[name]), 13: ("i", k)}) for k, name in order]
    pack(traces, {3255: ("H", 2)})
    assert read()[1].tolist() == right("zxy")
    sh("sfvecread a.sgy tfile=t.rsf > a.rsf; sfvecwrite < a.rsf tfile=t.rsf file=b.sgy")
    assert Path("b.sgy").read_bytes()[3255] == 2
    pack([*traces[:-1], (0, {29: ("h", 13), 13: ("i", 7)})])
    assert "at its place" in sh.error("sfvecread a.sgy")


def test_rsf_components_must_lie_at_the_same_places(sh):
    for name, origin in (("z", 0), ("x", 500)):
        sh.write(f"{name}.rsf", np.ones((3, 9)), o2=origin, d2=10)
    assert "different places" in sh.error("sfvecread z=z.rsf x=x.rsf")
