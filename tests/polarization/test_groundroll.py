import numpy as np
import pytest
from numpy.testing import assert_allclose

import multicomp as mc
from shots import DELAY, FAST, kept, rayleigh, reflections, score
from truth import DT, axis_error, band_noise, decibels, delayed, ricker, turn

T = DT * np.arange(1000)
SCENES = {
    "dense": {},
    "wide": {"spacing": 25, "statics": 0.004, "tilt": 0.4},
    "sparse": {"spacing": 5, "events": 4, "tilt": 0.4},
    "ungained": {"decay": 1.5},
}


def cleaned(data, dt=DT, **options):
    return data - mc.estimate_ground_roll(data, dt, **options)


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("options", [{}, {"traces": 1}, {"band": [5, 16]}])
def test_without_ground_roll_the_signal_is_kept_and_noise_gets_no_worse(scene, options):
    for seed in (11, 12):
        signal, _ = reflections(seed, **SCENES[scene])
        noise = band_noise(np.random.default_rng(seed), signal.shape) / 5
        alone, noisy = cleaned(signal, **options), cleaned(signal + noise, **options)
        for c in range(3):
            assert kept(alone[:, c], signal[:, c]) >= 0.95
            assert kept(noisy[:, c], signal[:, c]) >= 0.95
    if not options:
        assert score(noisy, signal) >= score(signal + noise, signal) - 0.1


@pytest.mark.parametrize("scene", SCENES)
@pytest.mark.parametrize("options", [{}, {"traces": 1}, {"traces": 5, "window": 0.064}])
def test_every_component_gains_fifteen_decibels(scene, options):
    signal, x = reflections(13, **SCENES[scene])
    data = signal + rayleigh(x, signal)
    out = cleaned(data, **options)
    for c in range(3):
        assert score(out[:, c], signal[:, c]) - score(data[:, c], signal[:, c]) >= 15
        assert kept(out[:, c], signal[:, c]) >= 0.8


@pytest.fixture(scope="module")
def two_modes():
    signal, x = reflections(14)
    data = signal + rayleigh(x, signal, second_mode=0.6)
    return signal, data, cleaned(data)


def test_two_modes_that_turn_opposite_ways_are_removed(two_modes):
    signal, data, out = two_modes
    assert score(out, signal) - score(data, signal) >= 12


@pytest.mark.xfail(reason="a known miss: see Ground roll in docs/accuracy.md", strict=True)
def test_two_modes_cost_under_a_fifth_of_the_signal(two_modes):
    signal, _, out = two_modes
    assert kept(out, signal) >= 0.8


@pytest.mark.parametrize("azimuth", [0.0, 0.6, 2.0])
def test_splitting_can_be_measured_afterwards(azimuth):
    signal, x = reflections(15)
    data = signal + rayleigh(x, signal, azimuth=azimuth)

    def right(record):
        found = mc.measure_splitting(
            record[:, 1:], DT, method="transverse", polarization=0, maxdelay=0.03
        ).splitting
        return np.mean((axis_error(found.fast, FAST) <= 3) & (np.abs(found.delay - DELAY) <= 1e-3))

    assert right(cleaned(data)) >= 0.9 and right(data) < 0.5


@pytest.mark.parametrize("trouble", ["resonance", "split leak", "hum"])
def test_other_ellipses_are_left_alone(trouble):
    data, _ = reflections(21, spacing=25, statics=0.003, tilt=0.5 * (trouble == "resonance"))
    if trouble == "resonance":
        f = np.fft.rfftfreq(1000, DT) / 70
        data[:, 1:] = np.fft.irfft(np.fft.rfft(data[:, 1:]) / (1 - f**2 + 0.6j * f))
    elif trouble == "split leak":
        ps, slow = data[:, 1], delayed(data[:, 1], 0.03)
        data[:, 1], data[:, 2] = ps + slow, ps - slow
        data[:, 0] -= 0.3 * data[:, 1]
    else:
        data += 6 * np.cos(100 * np.pi * T + np.random.default_rng(0).uniform(0, 7, (48, 3, 1)))
    assert not mc.estimate_ground_roll(data, DT).any()


def test_elliptical_first_breaks_are_not_taken_along_with_the_ground_roll():
    signal, x = reflections(23)
    first = np.fft.rfft(60 * ricker(T - 0.05 - x[:, None] / 1800, 40))
    noise = rayleigh(x, signal, frequency=8)
    signal += np.fft.irfft(first[:, None] * np.array([[1], [0.3j], [0]]))
    out = cleaned(signal + noise)
    assert kept(out, signal) >= 0.95 and score(out, signal) - score(signal + noise, signal) >= 10


def test_a_finely_sampled_spread():
    signal, x = reflections(22, spacing=1.5)
    data = signal + rayleigh(x + 100, signal)
    out = cleaned(data)
    assert score(out, signal) - score(data, signal) >= 15 and kept(out, signal) >= 0.8


def test_no_sample_passes_to_a_neighbour():
    signal, x = reflections(16)
    data = signal + rayleigh(x, signal)
    marker = np.zeros_like(data)
    marker[20] = ricker(T - 0.75, 14)
    change = cleaned(data + marker) - cleaned(data)
    assert np.abs(np.delete(change, 20, 0)).max() < 0.02 < np.abs(change[20]).max()


def test_the_result_turns_with_the_geophones_and_ignores_their_gains():
    signal, x = reflections(17)
    data = signal + rayleigh(x, signal)
    gains = 2.0 ** np.random.default_rng(0).integers(-20, 20, (48, 2))[:, [0, 1, 1], None]

    def changed(record):
        return gains * np.concatenate([record[:, :1], turn(record[:, 1:], 70)], 1)

    assert decibels(signal, (cleaned(changed(data)) - changed(cleaned(data))) / gains) > 30


def test_an_ellipse_that_reaches_all_geophones_at_once_is_no_ground_roll():
    wave = np.fft.rfft(ricker(T - 0.8 - 0.0005 * np.arange(48)[:, None], 15))
    data = np.fft.irfft(wave[:, None] * np.array([[0.5j], [1], [0]]))
    assert not mc.estimate_ground_roll(data, DT).any()


@pytest.mark.parametrize("seed", [5, 6, 7])
def test_zurich(shared, seed):
    record = mc.read_rsf(shared("field/rayleigh/shot.rsf")).data.astype(float)
    record /= np.sqrt((record**2).mean((1, 2), keepdims=True))
    signal, x = np.zeros_like(record), 5.0 + np.arange(24)[:, None]
    t = 0.001 * np.arange(499) - np.random.default_rng(seed).normal(0, 0.004, (24, 1))
    signal[:, 0] = sum(
        (-1) ** k * ricker(t - np.hypot(t0, x / 1500), 50)
        for k, t0 in enumerate([0.08, 0.16, 0.26, 0.38])
    )
    signal *= 10 ** ((decibels(record, signal) - 12) / 20)
    out = cleaned(record + signal, 0.001)
    for part in (slice(1), slice(3)):
        before, after = (score(v[:, part], signal[:, part]) for v in (record + signal, out))
        assert after - before >= 7
    assert kept(out, signal) >= 0.7


def test_fort_worth(shared):
    record = mc.read_rsf(shared("field/fortworth/shot.rsf")).data.astype(float)
    out = cleaned(record, traces=5)
    t, stations = DT * np.arange(record.shape[-1]), np.abs(np.arange(147) - 78)[:, None]
    cone = (t > 0.03 * stations) & (t < 0.5 + 0.12 * stations)
    for c in range(2):
        low = [mc.band_pass(v[:, c], DT, [4, 5, 12, 14])[cone] for v in (record, out)]
        high = [mc.band_pass(v[:, c], DT, [20, 25, 60, 70])[~cone] for v in (out, record)]
        assert decibels(*low) >= 8 and kept(*high) >= 0.9
    assert ((out**2).sum(-1) <= (record**2).sum(-1)).all()


def test_program_keeps_to_its_cone_and_band_and_writes_the_noise(sh):
    signal, x = reflections(18, spacing=5)
    data = (signal + rayleigh(x, signal)).astype("f4")
    data[7] = 0
    sh.write("in.rsf", data[:, ::-1], components="y,x,z", o3=20.0, d3=5.0)
    done = sh("sfpolfilt < in.rsf method=groundroll velocity=150,450 noise=n.rsf > out.rsf")
    assert "found ground roll on 47 of 48 traces" in done.stderr
    out, removed = (sh.read(name).data[:, ::-1] for name in ("out.rsf", "n.rsf"))
    assert_allclose(out + removed, data, atol=1e-6 * data.max())
    assert not removed[:, 0][(x[:, None] / 450 - 0.065 > T) | (x[:, None] / 150 + 0.065 < T)].any()
    assert not out[7].any() and decibels(data, out) > 3
    sh("sfpolfilt < in.rsf method=groundroll band=0,0,10,14 noise=n.rsf > out.rsf")
    spectrum = np.abs(np.fft.rfft(sh.read("n.rsf").data * np.hanning(1000)))
    assert spectrum[..., 36:].max() < 1e-3 * spectrum.max()


def test_program_says_when_it_finds_nothing(sh):
    sh.write("in.rsf", reflections(19)[0])
    assert "changed nothing" in sh("sfpolfilt < in.rsf method=groundroll > out.rsf").stderr
    assert (sh.read("out.rsf").data == sh.read("in.rsf").data).all()


def test_a_long_spread_comes_out_as_in_one_piece(sh):
    signal, x = reflections(20)
    shot = (signal + rayleigh(x, signal)).astype("f4")
    data = np.concatenate([shot, signal[::-1], shot[::-1]] * 3).astype("f4")
    sh.write("in.rsf", data)
    np.save("in.npy", data)
    # An older numba rounds differently in the process that compiles, so neither side may be that.
    whole = f"np.save('roll', multicomp.estimate_ground_roll(np.load('in.npy'), {DT}))"
    for _ in range(2):
        sh(f'python -c "import multicomp, numpy as np; {whole}"')
        in_blocks = sh.output("sfpolfilt < in.rsf method=groundroll").data
    assert (in_blocks == data - np.load("roll.npy")).all() and (in_blocks != data).any()
