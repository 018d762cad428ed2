import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.signal import lfilter

import upcross as ux


def dense_peaks(record, period, damping):
    """sd, sv and sa from the complex mode, sampled finely through the free vibration."""
    omega = 2 * np.pi / period
    pole = omega * complex(-damping, np.sqrt(1 - damping**2))
    splits = int(max(60, 600 * record.dt / period))
    samples = np.append(record.acceleration, 0)
    fine = np.interp(
        np.arange(splits * (len(samples) - 1) + 1) / splits, range(len(samples)), samples
    )
    h = record.dt / splits
    carry, step, ramp = expm(np.array([[pole * h, h, 0], [0, 0, 1], [0, 0, 0]]))[0]
    mode = lfilter([1], [1, -carry], -step * fine[:-1] - ramp * np.diff(fine))
    mode = np.append(mode, mode[-1] * np.exp(pole * np.linspace(0, 2 * period, 5000)))
    x, v = mode.imag / pole.imag, (pole * mode).imag / pole.imag
    return [np.abs(q).max() for q in (x, v, omega**2 * x + 2 * damping * omega * v)]


def noise(seed, count, dt=0.01):
    return ux.Record(np.random.default_rng(seed).standard_normal(count) * np.hanning(count), dt)


SHAPES = {
    "white": lambda white: white,
    "smooth": lambda white: np.convolve(white, np.hanning(15), "full"),
    "drifting": np.cumsum,
    "spikes": lambda white: white**5,
    "zigzag": lambda white: (-1.0) ** np.arange(len(white)) * (1 + 0.01 * white),
    "constant": lambda white: 1 + 0.01 * white,
}


@given(
    seed=st.integers(0, 1000),
    count=st.integers(2, 150),
    shape=st.sampled_from(list(SHAPES)),
    steps_a_period=st.floats(-1, 4),
    damping=st.sampled_from([0, 0.005, 0.05, 0.3, 0.95]),
)
def test_peaks_are_exact_for_any_record(seed, count, shape, steps_a_period, damping):
    record = ux.Record(SHAPES[shape](np.random.default_rng(seed).standard_normal(count)), 0.02)
    period = record.dt * 10**steps_a_period
    found = ux.response_spectrum(record, period, damping)
    expected = dense_peaks(record, period, damping)
    assert [found.sd, found.sv, found.sa] == pytest.approx(expected, rel=3e-4, abs=0)


def test_peaks_are_exact_across_segments_and_groups():
    record, periods = noise(1, 17_000), np.geomspace(0.15, 20, 70)
    found = ux.response_spectrum(record, periods, 0.02)
    for i in (0, 20, 37, 69):
        expected = dense_peaks(record, periods[i], 0.02)
        assert [found.sd[i], found.sv[i], found.sa[i]] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("period", [0.013, 0.2, 1.0])
def test_weak_shaking_after_the_strong_part_is_not_passed_over(period):
    # The late wave is in resonance, and is scaled so as just to outdo the early pulse.
    times = np.arange(3000) * 0.005
    early = np.pad(np.hanning(60), (0, 2940))
    wave = np.sin(2 * np.pi * times / period) * np.clip(times - 8, 0, 1) * np.clip(15 - times, 0, 1)
    first, unit = (ux.response_spectrum(ux.Record(a, 0.005), period, 0.02) for a in (early, wave))
    for name in ("sd", "sv"):
        record = ux.Record(early + 1.05 * getattr(first, name) / getattr(unit, name) * wave, 0.005)
        found = ux.response_spectrum(record, period, 0.02)
        expected = dense_peaks(record, period, 0.02)
        assert [found.sd, found.sv, found.sa] == pytest.approx(expected, rel=1e-4)


def test_peak_between_samples_has_every_digit_that_matters():
    found = ux.response_spectrum(ux.Record(np.ones(50), 0.1), [0.013, 0.1, 0.77], 0.05)
    assert found.psa == pytest.approx(1 + np.exp(-0.05 * np.pi / np.sqrt(1 - 0.05**2)), rel=1e-6)


def test_very_long_undamped_periods_give_the_impulse_limit():
    periods = np.array([1e3, 1e6])
    found = ux.response_spectrum(ux.Record([0, 1, 0], 0.001), periods, 0)
    assert found.psv == pytest.approx(0.001, rel=1e-6)


def test_very_short_periods_and_zero_give_the_peak_acceleration():
    record = noise(2, 300)
    found = ux.response_spectrum(record, [0, 1e-6])
    assert [*found.psa, *found.sa] == pytest.approx([np.abs(record.acceleration).max()] * 4, 1e-4)
    assert found.sd[0] == found.sv[0] == found.psv[0] == 0


def test_trailing_zeros_change_nothing():
    samples, periods = np.random.default_rng(3).standard_normal(64), np.geomspace(0.01, 30, 40)
    bare, padded = (ux.Record(np.pad(samples, (0, extra)), 0.01) for extra in (0, 20_000))
    first, second = (ux.response_spectrum(record, periods) for record in (bare, padded))
    assert first.sd == pytest.approx(second.sd, rel=1e-5)


def test_axes_are_records_then_dampings_then_periods():
    records, periods, dampings = (
        [noise(4, 200), noise(5, 90, 0.02)],
        [1, 0, 0.05, 3],
        [0.1, 0, 0.02],
    )
    found = ux.response_spectrum(records, periods, dampings)
    for i, j, k in np.ndindex(2, 3, 4):
        alone = ux.response_spectrum(records[i], periods[k], dampings[j])
        assert isinstance(alone.psa, float)
        assert found.psa[i, j, k] == pytest.approx(alone.psa, rel=1e-6)


def test_a_silent_record_has_a_zero_spectrum():
    assert not ux.response_spectrum(ux.Record(np.zeros(9), 0.01), [0, 0.01, 1]).sa.any()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], 1), "record must be like"),
        (([], 1), "record must be like"),
        ((None, -1), "periods must be at least 0"),
        ((None, 1e-9), "0 or at least 1e-06"),
        ((None, np.nan), "finite"),
        ((None, []), "no list is empty"),
        ((None, 1, 5), "0.05 for 5%"),
        ((None, np.ones(10_000), np.zeros(10_000)), "10,000,000 ordinates"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    record, *rest = arguments
    with pytest.raises(ux.InputError, match=message):
        ux.response_spectrum(noise(0, 9) if record is None else record, *rest)


def test_known_fault_displacement_units_and_peak_after_the_end():
    found = ux.response_spectrum(ux.Record([0, 1, 0], 0.01), 1)
    assert (found.sd, found.psa) == pytest.approx((1.4744e-3, 0.058206), rel=5e-5)


def test_known_fault_same_result_from_a_file_in_g(tmp_path):
    (tmp_path / "g.txt").write_text(f"0\n{1 / ux.G!r}\n0\n")
    record = ux.read_record(tmp_path / "g.txt", "g", 0.01)
    assert ux.response_spectrum(record, 1).sd == pytest.approx(1.4744e-3, rel=5e-5)


def test_known_fault_peaks_only_at_samples():
    assert ux.response_spectrum(ux.Record(np.ones(11), 0.1), 0.1).psa == pytest.approx(1.8545, 5e-5)


@pytest.fixture(scope="module")
def el_centro(shared):
    return ux.read_record(shared / "data/records/elcentro_chopra.csv", "g")


def test_known_fault_short_period_far_above_the_peak_acceleration(el_centro):
    pga, psa = ux.response_spectrum(el_centro, [0, 0.01]).psa
    assert psa / pga == pytest.approx(1.006, abs=5e-4)


def test_known_fault_absolute_and_pseudo_acceleration_differ(el_centro):
    found = ux.response_spectrum(el_centro, 3, 0.3)
    assert (found.psa, found.sa) == pytest.approx((0.5618, 0.7820), abs=5e-5)


@pytest.fixture(scope="module")
def manifest(shared):
    files = json.loads((shared / "data/manifest.json").read_text())["files"]
    return [entry for entry in files if entry["kind"] == "acceleration record"]


def read(shared, entry, index):
    path, channels = shared / "data" / entry["name"], entry["channels"]
    try:
        return ux.read_record(path, channel=index if len(channels) > 1 else None)
    except ux.InputError:
        return ux.read_record(path, "g" if entry["units"][0] == "g" else "m/s2")


def test_every_record_gives_the_manifest_spectrum(shared, manifest):
    assert len(manifest) == 20
    for entry in manifest:
        for index, channel in enumerate(entry["channels"]):
            expected = channel["psa_5pct_m_s2"]
            found = ux.response_spectrum(read(shared, entry, index), list(map(float, expected)))
            assert found.psa == pytest.approx(list(expected.values()), rel=1e-4), entry["name"]


def test_textbook_displacements(manifest, el_centro):
    (entry,) = (entry for entry in manifest if entry["name"].endswith("chopra.csv"))
    for case in entry["published"][0]["elastic"]:
        inches = ux.response_spectrum(el_centro, case["T_s"], case["damping"]).sd / 0.0254
        assert inches == pytest.approx(case["substepped_in"], abs=1.5e-4)
        assert inches == pytest.approx(case["published_in"], rel=0.007)


def test_itaca_spectra_at_five_dampings(shared):
    table = np.loadtxt(shared / "data/spectra/16853_H1.rs", skiprows=1)
    table = table[table[:, 0] >= 0]
    record = ux.read_record(shared / "data/records/16853_H1.cor.acc")
    found = ux.response_spectrum(record, table[:, 0], [0.05, 0.07, 0.1, 0.2, 0.3])
    assert found.psa == pytest.approx(table[:, 2:].T, rel=7e-4)


def test_esm_absolute_acceleration(shared):
    name = "TK.4612..HNE.D.20230206.102449.C"
    periods, sa = np.loadtxt(shared / f"data/spectra/{name}.SA.ASC", skiprows=64).T
    record = ux.read_record(shared / f"data/records/{name}.ACC.ASC")
    assert ux.response_spectrum(record, periods).sa == pytest.approx(sa / 100, rel=4.2e-3)


def test_peer_components_and_rotd50(shared):
    published = json.loads(
        gzip.decompress((shared / "data/spectra/peer_nga_west2.json.gz").read_bytes())
    )[0]
    pair = [ux.read_record(shared / "data/records" / name) for name in published["fnames"]]
    light, usual = published["spectra"]
    # PEER takes peaks at samples only, so from ten steps a period its values are lower bounds.
    chosen = np.flatnonzero(np.array(published["period"]) >= 0.05)[::3]
    periods = np.array(published["period"])[chosen]
    found = [
        *ux.response_spectrum(pair, periods).psa,
        *ux.rotd_spectrum(*pair, periods, [0.02, 0.05]).rotd50,
    ]
    expected = np.array([usual["h1"], usual["h2"], light["rotd50"], usual["rotd50"]])[:, chosen]
    excess = np.array(found) / ux.G / expected - 1
    assert excess[:2].min() > -1e-4 and excess[:2].max() < 0.012
    assert np.abs(excess[2:]).max() < 0.012
    assert np.median(np.abs(excess)) < 5e-4


def test_rotd_of_a_polarised_pair():
    motion, angle = noise(6, 300), np.radians(30)
    first = ux.Record(np.cos(angle) * motion.acceleration, 0.01)
    second = ux.Record(np.append(np.sin(angle) * motion.acceleration, [0, 0]), 0.01)
    found, psa = (
        ux.rotd_spectrum(first, second, [0, 0.3]),
        ux.response_spectrum(motion, [0, 0.3]).psa,
    )
    assert found.rotd100 == pytest.approx(psa)
    assert found.rotd50 == pytest.approx(psa / np.sqrt(2))
    assert found.angle.tolist() == [30, 30]


def test_rotd_needs_one_step():
    with pytest.raises(ux.InputError, match="one step"):
        ux.rotd_spectrum(noise(0, 9), noise(0, 9, 0.02), 1)
