import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from numpy.testing import assert_allclose

import multicomp as mc
from multicomp.plotting.colours import polarization_colours
from truth import four_component, unit


@pytest.mark.parametrize("code", ["continuous", "contrast"])
def test_colours_repeat_every_180_degrees(code):
    angles = np.arange(0.25, 180, 0.5)
    assert_allclose(polarization_colours(angles, code), polarization_colours(angles - 180, code))


def test_contrasting_code_has_one_distinct_colour_for_every_6_degrees():
    centres = np.arange(0, 180, 6.0)
    colours = polarization_colours(centres, "contrast")
    for side in (-2.9, 2.9):
        assert_allclose(polarization_colours(centres + side, "contrast"), colours)
    assert len(np.unique(colours, axis=0)) == 30
    assert np.linalg.norm(colours - np.roll(colours, 1, 0), axis=1).min() > 0.3


def test_section_is_painted_in_the_colour_of_its_polarization(sh):
    sh.write("in.rsf", np.ones((4, 1, 50)) * unit(132)[:, None])
    sh("sfccpol < in.rsf | sfvecplot > out.png")
    colours, counts = np.unique(imread("out.png").reshape(-1, 4), axis=0, return_counts=True)
    assert_allclose(
        colours[counts.argmax()], polarization_colours(np.array(132.001), "continuous"), atol=0.02
    )


@pytest.mark.parametrize(
    "words",
    ["", "kind=wiggle what=xx", "kind=grey", "kind=hodogram", "kind=curve traces=1", "kind=map"],
)
def test_every_kind_draws(sh, words):
    sh.write("in.rsf", [four_component(30, 0.01 * k) for k in range(4)])
    sh(f"sfvecplot < in.rsf {words} > out.png")
    assert imread("out.png")[..., :3].std() > 0.05


def test_titles_stay_text_and_other_formats_work(sh):
    sh.write("in.rsf", np.zeros((2, 2, 9)), label3="$\\nonsense{$")
    sh(
        "sfvecplot < in.rsf format=svg 'title=$\\oops$ <script>' > out.svg; "
        "sfvecplot < in.rsf format=pdf > out.pdf"
    )
    assert "<script>" not in (sh.folder / "out.svg").read_text()
    assert (sh.folder / "out.pdf").read_bytes().startswith(b"%PDF")


def results(fast, delay, flags, *axes, **keys):
    values = np.stack(np.broadcast_arrays(fast, delay, 3, 0.002, flags), -1)
    names = "fast,delay,fast_error,delay_error,flags"
    mc.write_rsf("a.rsf", values, [mc.Axis(5), mc.Axis(1), *axes], attributes=names, **keys)


def blue(name):
    """The pixels in the full colour of usable results: x to the right, and y up."""
    row, column = np.nonzero(np.abs(imread(name)[..., :3] - to_rgb("C0")).max(-1) < 0.1)
    return np.stack([column, -row])


def azimuth(pixels):
    (xx, xy), (_, yy) = np.cov(pixels)
    return np.degrees(np.arctan2(2 * xy, yy - xx)) / 2 % 180


@pytest.mark.parametrize(
    ("words", "drawn"), [("ticks", 35), ("ticks heading=90", 125), ("rose", 35)]
)
def test_directions_are_drawn_clockwise_from_north_and_the_flagged_fade(sh, words, drawn):
    results([[35], [100]], 0.01, [[0], [8]], mc.Axis(2))
    sh(f"sfvecplot < a.rsf kind={words} > out.png")
    assert azimuth(blue("out.png")) == pytest.approx(drawn, abs=2)


def test_ticks_are_as_long_as_their_delays_and_lie_on_the_turned_grid(sh):
    grid = mc.Axis(1), mc.Axis(2, 0, 100, "In-line"), mc.Axis(1, 0, 100, "Cross-line")
    results(90, np.reshape([0.01, 0.02], (1, 2, 1, 1)), 0, *grid, bin_angle=180)
    sh("sfvecplot < a.rsf kind=ticks > out.png")
    x, y = blue("out.png")
    middle = (y.min() + y.max()) / 2
    assert np.ptp(x[y < middle]) / np.ptp(x[y > middle]) == pytest.approx(2, abs=0.1)


def test_a_log_runs_down_and_keeps_angles_together(sh):
    results(np.c_[np.arange(170, 191) % 180], 0.01, 0, mc.Axis(21, 100, 10, "Depth"))
    sh("sfvecplot < a.rsf kind=log what=fast > out.png")
    assert np.corrcoef(blue("out.png"))[0, 1] < -0.9
    assert "no attribute snr" in sh.error("sfvecplot < a.rsf kind=log what=snr")
