"""Real records against what their authors, or their geometry, say of them."""

import csv

import pytest

from truth import axis_error


def expected_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def assert_within_published_errors(found, row, trace=...):
    for name, miss in (("fast", axis_error), ("delay", lambda a, b: abs(a - b))):
        assert miss(found.named(name)[trace], float(row[name])) <= float(row[f"{name}_error"]), row


@pytest.mark.parametrize("limit", ["maxdelay=0.1", ""])
def test_icequake_after_a_turn_fitted_to_st04(sh, shared, limit):
    """The directions were turned by 22 degrees to fit ST04, so only the other four test them."""
    record = shared("field/icequake/icequake.rsf")
    sh(f"sfswsplit < {record} tmin=-0.15 tmax=0.25 {limit} attr=a.rsf > o.rsf")
    for trace, row in enumerate(expected_rows(shared("field/icequake/expected.csv"))):
        assert_within_published_errors(sh.read("a.rsf"), row, trace)


@pytest.mark.parametrize("limit", ["maxdelay=4", ""])
def test_sks(sh, shared, limit):
    """The tolerances are SHEBA's own errors, at every station."""
    for row in expected_rows(shared("field/sks/expected.csv")):
        record = shared(f"field/sks/{row['station']}.rsf")
        sh(f"sfswsplit < {record} tmin={row['tmin']} tmax={row['tmax']} {limit} attr=a.rsf > o.rsf")
        assert sh.read("a.rsf").named("null") == int(row["null"])
        if row["fast"]:
            assert_within_published_errors(sh.read("a.rsf"), row)


def test_local_earthquakes_in_the_windows_of_mfast(sh, shared):
    folder = shared("field/local")
    for row in expected_rows(folder / "expected.csv"):
        sh(
            f"sfvecread {folder}/{row['event']}.[enz] | "
            f"sfvecprep band={row['low']},{row['high']} | "
            f"sfswsplit tmin={row['tmin']} tmax={row['tmax']} maxdelay={row['maxdelay']} "
            "attr=a.rsf > o.rsf"
        )
        found = sh.read("a.rsf")
        assert axis_error(found.named("fast"), float(row["fast"])) <= 20, row
        assert abs(found.named("delay") - float(row["delay"])) <= 0.025, row


def test_love_and_rayleigh_waves_of_a_noise_tensor(sh, shared):
    record = shared("field/noise/tensor.rsf")
    sh(f"sflttsep < {record} tmin=35 tmax=75 geophone=0 attr=a.rsf > o.rsf")
    fast, delay, quality = (sh.read("a.rsf").named(k)[:, 0] for k in ("fast", "delay", "quality"))
    assert axis_error(fast[:2], 48.3).max() < 5 and (abs(delay[:2] - 6.3) <= 0.6).all()
    # The third trace is the side of the correlation that has no clear arrival.
    assert quality[:2].min() >= 0.7 > quality[2]
