import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose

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
