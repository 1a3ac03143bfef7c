import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from numpy.testing import assert_allclose
from scipy import ndimage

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


@pytest.mark.parametrize("code", ["continuous", "contrast"])
def test_the_pie_has_each_colour_at_its_angle_and_the_motion_lies_on_its_own(sh, code):
    sh.write("in.rsf", [unit(54)[:, None] * np.sin(np.linspace(0, 2 * np.pi, 41))])
    sh(f"sfvecplot < in.rsf kind=hodogram pie=y code={code} size=6,5 > out.png")
    image = imread("out.png")[..., :3]
    # The pie is the largest patch of colour, once the line of the motion across it is closed.
    patches, _ = ndimage.label(ndimage.binary_closing(np.ptp(image, axis=-1) > 0.2, iterations=8))
    sizes = np.bincount(patches.ravel())[1:]
    rows, columns = np.nonzero(np.isin(patches, 1 + np.flatnonzero(sizes > sizes.max() / 2)))
    row, column = (rows.min() + rows.max()) / 2, (columns.min() + columns.max()) / 2
    radius = np.ptp(rows) / 2

    def seen(angles, share):
        up, right = share * radius * np.cos(np.radians(angles)), np.sin(np.radians(angles))
        return image[
            np.rint(row - up).astype(int), np.rint(column + share * radius * right).astype(int)
        ]

    angles = np.array([angle for angle in range(0, 360, 6) if angle % 90])
    assert_allclose(seen(angles, 0.97), polarization_colours(angles, code)[:, :3], atol=0.04)
    near = np.arange(-90, 90, 0.25)
    assert near[seen(near, 0.8).sum(1).argmin()] == pytest.approx(54, abs=1)


def test_the_pie_is_for_hodograms_only(sh):
    sh.write("in.rsf", np.ones((2, 2, 9)))
    assert "without kind=hodogram" in sh.error("sfvecplot < in.rsf pie=y")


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
