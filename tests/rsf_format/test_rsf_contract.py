"""What the RSF layer promises, on both back ends."""

import os

import numpy as np
import pytest
from numpy.testing import assert_array_equal

CUBE = np.arange(8) + 10 * np.arange(2)[:, None] + 100 * np.arange(3)[:, None, None]
# At zero offset moveout copies its input.
COPY = "sfanimo vnmo=1 offset=0"


@pytest.fixture(params=["embedded", pytest.param("madagascar", marks=pytest.mark.madagascar)])
def sh(sh, request):
    sh.env["MULTICOMP_IO"] = request.param
    sh.write(
        "in.rsf", CUBE.astype(float), o1=1482.426025, label3="Two words", unit3="m", title="n1=99"
    )
    return sh


def raw(name):
    return np.fromfile(name, "f4").reshape(CUBE.shape)


@pytest.mark.parametrize("name", ["ascii", "history", "int", "native", "packed", "short", "xdr"])
def test_files_written_by_madagascar(sh, shared, name):
    out = sh.output(f"(cd {shared('rsf-samples')} && {COPY} < {name}.rsf) | {COPY}")
    assert_array_equal(out.data, CUBE)
    assert (out.axes[0].o, out.axes[0].d, out.axes[0].label) == (0.1, 0.004, "Two-way time")
    assert "sfmath" in out.header.history


@pytest.mark.parametrize(
    "form,dtype",
    [
        ("native_double", "f8"),
        ("xdr_int", ">i4"),
        ("native_uchar", "u1"),
        ("native_long", "i8"),
        ("xdr_short", ">i2"),
        ("xdr_float", ">f4"),
    ],
)
def test_other_sample_types(sh, form, dtype):
    CUBE.astype(dtype).tofile("samples")
    (sh.folder / "h.rsf").write_text(f"n1=8 n2=2 n3=3 d1=1 in=samples data_format={form}")
    assert_array_equal(sh.output(f"{COPY} < h.rsf").data, CUBE)


def test_a_file_gets_a_separate_binary_and_keeps_axes_and_history(sh):
    sh(f"{COPY} < in.rsf | {COPY} > out.rsf; {COPY} < out.rsf > again.rsf")
    assert_array_equal(raw("again.rsf@"), CUBE)
    out = sh.read("again.rsf")
    assert out.header.string("in") == "./again.rsf@" and out.header.string("title") == "n1=99"
    assert (out.axes[0].o, out.axes[2].label, out.axes[2].unit) == (1482.426025, "Two words", "m")
    assert out.header.history.count("\tsfanimo\t") == 3
    assert sorted(os.listdir()) == [
        f"{n}.rsf{at}" for n in ("again", "in", "out") for at in ("", "@")
    ]


def test_packing_and_naming_the_binary(sh):
    sh(f"{COPY} < in.rsf out=stdout > packed.rsf; {COPY} < in.rsf --out=named > out.rsf")
    assert (
        (sh.folder / "packed.rsf")
        .read_bytes()
        .endswith(b"\x0c\x0c\x04" + CUBE.astype("f4").tobytes())
    )
    assert_array_equal(raw("named"), CUBE)


def test_datapath_rules_in_order(sh):
    (sh.folder / "home").mkdir()
    (sh.folder / "home/.datapath").write_text(
        f"datapath=any_\n{os.uname().nodename} datapath=home_\nelse datapath=no_\n"
    )
    environment = {"HOME": str(sh.folder / "home"), "DATAPATH": ""}
    sh(f"{COPY} < in.rsf > a.rsf; DATAPATH=env_ {COPY} < in.rsf > a.rsf", **environment)
    (sh.folder / ".datapath").write_text("datapath=local_\n")
    sh(
        f"export DATAPATH=env_; {COPY} < in.rsf > a.rsf; {COPY} < in.rsf datapath=par_ > a.rsf",
        **environment,
    )
    assert sorted(p.name for p in sh.folder.glob("*a.rsf@")) == [
        f"{n}_a.rsf@" for n in ("env", "home", "local", "par")
    ]


def test_headers_of_one_name_in_two_folders_keep_their_own_binaries(sh):
    sh(f"mkdir a b; {COPY} < in.rsf > a/x.rsf; sfvecstack < in.rsf > b/x.rsf")
    assert_array_equal(sh.read("a/x.rsf").data, CUBE)
    assert_array_equal(sh.read("b/x.rsf").data, CUBE[1])


def test_stale_axes_are_reset(sh):
    sh.write("4d.rsf", np.ones((5, 3, 2, 8)), label3="Offset", unit3="m")
    out = sh.output("sfvecstack < 4d.rsf")
    assert out.data.shape == (5, 2, 8) and out.header.string("n4") == "1" and not out.axes[2].unit


def test_par_files_and_last_value_wins(sh):
    (sh.folder / "a.par").write_text("nt=7 nx=2\npar=b.par\n")
    (sh.folder / "b.par").write_text('nx=3 thickness="2x50" dt=0.004\n')
    assert sh.output("sfsplitsyn nx=9 par=a.par nt=60").data.shape == (3, 4, 60)


@pytest.mark.parametrize(
    "words,says",
    [
        ("windw=0.1", "did you mean window="),
        ("window=abc", "not a number"),
        ("method=flin", "method=flinn"),
        ("traces=2.5", "whole number"),
        ("direction=1,2 reject=maybe", "y or n"),
        ("direction=1,,2", "list of numbers"),
        ("window", "not key=value"),
        ("window=", "no value"),
        ("window=nan", "not a number"),
        ("par=none", "No such file"),
    ],
)
def test_bad_parameters(sh, words, says):
    assert says in sh.error(f"sfpolfilt < in.rsf {words}")


def test_windowed_components_are_told_by_o2(sh):
    sh.write("cut.rsf", CUBE.astype(float), components="z,n,e", o2=1.0)
    assert sh.output(f"{COPY} < cut.rsf").header.string("components") == "n,e"


@pytest.mark.madagascar
def test_stock_programs_read_ours_and_ours_theirs(sh):
    sh(
        "sfspike n1=50 d2=1 n2=3 n3=4 k1=9 | sfput components=z,x,y | "
        "sfwindow n2=2 f2=1 > stock.rsf"
    )
    out = sh.output(
        "sfccpol < stock.rsf > ours.rsf; sfscale < ours.rsf dscale=2 | sfreverse which=2 | "
        "sfvecstack | sfwindow"
    )
    assert out.named("amplitude")[8] == pytest.approx(8**0.5) and out.named("polarization")[
        8
    ] == pytest.approx(90)
    assert "squeeze=n" in sh.error(
        "sfwindow < ours.rsf n2=1 | sfput label3=Component label2=x | sfccpol"
    )
