import struct
from pathlib import Path

import numpy as np
import obspy
import pytest
import segyio
from numpy.testing import assert_allclose, assert_array_equal

import multicomp as mc
from truth import trace_headers

F = segyio.TraceField
OBSPY = Path(obspy.__file__).parent / "io"
# Six vectors of z,x,y whose samples fit every format.
DATA = np.random.default_rng(0).integers(-100, 100, (6, 3, 40)).astype("f4")
CODES = (12, 14, 13)


def make(
    name, order, codes=CODES, form=5, endian="big", extended=0, words=lambda vector, component: {}
):
    """A file of the (vector, component) in `order`; a component of None is a time break."""
    spec = segyio.spec()
    spec.samples, spec.tracecount, spec.format = 2.0 * np.arange(40), len(order), form
    spec.endian, spec.ext_headers = endian, extended
    with segyio.create(name, spec) as file:
        for k, (vector, component) in enumerate(order):
            file.header[k] = {
                F.TraceIdentificationCode: 4 if component is None else codes[component],
                F.TRACE_SAMPLE_COUNT: 40,
                F.TRACE_SAMPLE_INTERVAL: 2000,
                F.SourceGroupScalar: -10,
                F.SourceX: 1000 * (vector // 3),
                F.GroupX: 55 * (vector % 3) + 7,
                F.GroupY: 30,
                **words(vector, component),
            }
            file.trace[k] = DATA[vector, component or 0].astype(file.dtype)


INTERLEAVED = [(v, c) for v in range(6) for c in (2, 0, 1)]
SHUFFLED = (
    [(v, 0) for v in range(6)] + [(0, None)] + [(v, c) for c in (2, 1) for v in (4, 1, 5, 0, 3, 2)]
)


@pytest.mark.parametrize(
    "order,form,endian,extended",
    [
        (INTERLEAVED, 5, "big", 0),
        (SHUFFLED, 1, "big", 2),
        (SHUFFLED, 1, "little", 0),
        (INTERLEAVED, 2, "little", 1),
        (SHUFFLED, 3, "big", 0),
        (INTERLEAVED, 8, "big", 0),
    ],
)
def test_coded_traces_in_any_order_and_format(sh, order, form, endian, extended):
    make("data.txt", order, form=form, endian=endian, extended=extended)
    (line,) = sh("sfvecread data.txt tfile=t.rsf > out.rsf").stderr.splitlines()
    assert_array_equal(sh.read("out.rsf").data, DATA)
    assert f"{endian}-endian" in line and ("dropped 1 auxiliary" in line) == (order is SHUFFLED)
    assert sh.read("t.rsf").data[4, 0, 20:25].tolist() == [-10, 1000, 0, 62, 30]


def test_rotated_codes_adjacent_traces_and_a_file_for_each_component(sh):
    make("rotated", INTERLEAVED, (15, 17, 16))
    assert sh.output("sfvecread rotated").header.string("components") == "z,r,t"
    make("plain", INTERLEAVED, (1, 1, 1))
    assert "components=" in sh.error("sfvecread plain")
    assert_array_equal(sh.output("sfvecread plain components=y,z,x").data, DATA)
    make("z", [(v, 0) for v in range(6)], (1, 1, 1))
    # The same places under another scalar, and in another order.
    make(
        "x",
        [(v, 1) for v in range(5, -1, -1)],
        (1, 1, 1),
        words=lambda v, c: {
            F.SourceGroupScalar: -100,
            F.SourceX: 10000 * (v // 3),
            F.GroupX: 550 * (v % 3) + 70,
            F.GroupY: 300,
        },
    )
    assert_array_equal(sh.output("sfvecread x=x z=z").data, DATA[:, :2])
    sh.write("y.rsf", DATA[:, 2])
    assert_array_equal(sh.output("sfvecread y=y.rsf z=z").data, DATA[:, ::2])


def test_delay_times_go_on_one_axis(sh):
    make("data", INTERLEAVED, words=lambda v, c: {F.DelayRecordingTime: 100 + 4 * v})
    out = sh.output("sfvecread data")
    assert (out.axes[0].o, out.axes[0].n) == (0.1, 50)
    assert_array_equal(out.data[3, :, 6:46], DATA[3])


def test_what_is_wrong_is_named(sh):
    make("data", INTERLEAVED, words=lambda v, c: {F.TRACE_SAMPLE_INTERVAL: 4000})
    assert "0.002 and 0.004 s; say which with dt=" in sh.error("sfvecread data")
    assert sh.output("sfvecread data dt=0.004").axes[0].d == 0.004
    make("lacking", INTERLEAVED[:9] + INTERLEAVED[10:])
    assert "has no y component" in sh.error("sfvecread lacking")
    Path("cut").write_bytes(Path("data").read_bytes()[:-100])
    assert "17 traces of 40 samples and 300 bytes" in sh.error("sfvecread cut")
    Path("junk").write_bytes(np.random.default_rng(0).bytes(9000))
    assert "is not whole" in sh.error("sfvecread junk")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("samples", [40, 257])
def test_su_in_either_byte_order_even_where_its_length_reads_alike(sh, order, samples):
    data = np.sin(0.3 * np.arange(4 * samples)).reshape(2, 2, -1).astype("f4")
    Path("data").write_bytes(
        b"".join(
            struct.pack(f"{order}28xh84xHH122x", code, samples, 500)
            + trace.astype(f"{order}f4").tobytes()
            for vector in data
            for code, trace in zip((14, 13), vector, strict=True)
        )
    )
    out = sh.output("sfvecread data")
    assert_array_equal(out.data, data)
    assert out.axes[0].d == 0.0005


@pytest.mark.parametrize(
    "path",
    [p for p in sorted(OBSPY.glob("segy/tests/data/*")) if p.suffix not in (".npy", ".txt")],
    ids=lambda p: p.name,
)
def test_obspys_files(sh, path):
    (trace,) = obspy.read(path)
    out = sh.output(f"sfvecread {path} components=z")
    assert_allclose(out.data[0], trace.data, rtol=1e-6)
    assert out.axes[0].d == pytest.approx(trace.stats.delta)


@pytest.mark.parametrize("names", ["z,x,y", "z,r,t", "xx,xy,yx,yy", "s1,s2"])
@pytest.mark.parametrize("file", ["out.sgy", "out.su", "out.rsf"])
def test_round_trip_keeps_samples_headers_and_axes(sh, names, file):
    rng = np.random.default_rng(1)
    data = rng.standard_normal((2, 3, len(names.split(",")), 30)).astype("f4")
    axes = [
        mc.Axis(30, -0.0105, 1 / 3000, "Two-way time", "s"),
        mc.Axis(0, label="Component"),
        mc.Axis(3, 0.1, -12.5, "Déport [x]", "m"),
        mc.Axis(2, 7, 2, "Shot"),
    ]
    mc.write_rsf("in.rsf", data, axes, components=names)
    words = rng.integers(-30000, 30000, (6, 91))
    words[:, [20, 82]] = -100, 0
    sh.write("t.rsf", words)
    rsf = file.endswith("rsf")
    sh(f"sfvecwrite < in.rsf file={file} {'' if rsf else 'tfile=t.rsf'}")
    back = sh.output(
        f"sfvecread {' '.join(f'out_{n}.rsf' for n in names.split(',')) if rsf else file} "
        f"tfile=back.rsf"
    )
    assert_array_equal(back.data, data)
    assert back.axes == sh.read("in.rsf").axes and back.header.string("components") == names
    if not rsf:
        # All but trid, delrt, ns and dt, and for 4C the source type, which describe the data.
        kept = np.setdiff1d(np.arange(91), [7, 35, 38, 39] + [83] * ("xx" in names))
        assert_array_equal(sh.read("back.rsf").data.reshape(6, 91)[:, kept], words[:, kept])


def test_other_readers_take_what_is_written(sh):
    sh.write("in.rsf", DATA, o1=0.1, o3=50.0, d3=25.0, label3="Offset")
    sh("sfvecwrite < in.rsf > out.sgy; sfvecwrite < in.rsf format=su | cat > out.su")
    for name, form in (("out.sgy", "SEGY"), ("out.su", "SU")):
        assert_array_equal([trace.data for trace in obspy.read(name, form)], DATA.reshape(18, 40))
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert file.attributes(F.TraceIdentificationCode)[:3].tolist() == list(CODES)
        assert file.header[3][F.offset] == 75 and file.samples[1] == 102


@pytest.mark.madagascar
def test_stock_segyread_reads_it_and_its_headers_serve(sh):
    sh.write("in.rsf", DATA)
    sh.write("t.rsf", trace_headers(np.zeros((6, 2)), np.outer(np.arange(1, 7), [30, 40])))
    sh("sfvecwrite < in.rsf tfile=t.rsf file=out.sgy; sfvecread out.sgy tfile=ours.rsf > back.rsf")
    assert_array_equal(
        sh.output("sfsegyread tape=out.sgy tfile=stock.rsf hfile=h bfile=b").data,
        DATA.reshape(18, 40),
    )
    assert_array_equal(sh.read("stock.rsf").data[::3], sh.read("ours.rsf").data[:, 0])
    sh(
        "sfwindow < stock.rsf j2=3 > one.rsf; "
        "sfvecbin < in.rsf tfile=one.rsf dx=25 offset=x.rsf > g.rsf"
    )
    assert_allclose(sh.read("x.rsf").data.ravel(), 50 * np.arange(1, 7))
