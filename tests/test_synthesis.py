import numpy as np
import pytest
from scipy.integrate import quad

import upcross as ux

AMIN = ux.Excitation(ux.psd.LowPass(4.5, 0.55, 0.02), ux.envelopes.AminAng(1.5, 15, 0.18, 25))
SOIL = ux.psd.CloughPenzien(2.5, 0.5, 0.02, 0.3, 0.7)
TABLE = ux.psd.Tabulated([0.2, 2, 10], [0.01, 0.04, 0.002])
SHORT = ux.envelopes.Jennings(2)


def stacked(records):
    return np.array([record.acceleration for record in records])


def autocovariance(psd, lag, top=np.inf):
    def density(frequency):
        return 4 * np.pi * psd(frequency)

    return quad(density, 0, top, weight="cos", wvar=2 * np.pi * lag, epsabs=1e-4, limit=200)[0]


@pytest.mark.parametrize(("psd", "top"), [(SOIL, np.inf), (TABLE, 10)], ids=["rational", "table"])
def test_motions_have_the_excitation_s_covariance(psd, top):
    values = stacked(ux.sample_motions(ux.Excitation(psd, SHORT), 4000, seed=1))
    variance = autocovariance(psd, 0, top)
    for first, second in [(30, 30), (100, 100), (100, 110), (100, 140), (350, 360)]:
        thetas = SHORT(first * 0.005) * SHORT(second * 0.005)
        found = np.mean(values[:, first] * values[:, second]) / thetas
        expected = autocovariance(psd, (second - first) * 0.005, top)
        assert found == pytest.approx(expected, abs=4 * variance * np.sqrt(2 / 4000))


def test_white_noise_has_its_density():
    excitation = ux.Excitation(ux.psd.White(0.03), ux.envelopes.Rectangular(25))
    values = stacked(ux.sample_motions(excitation, 16, seed=2, dt=0.01))
    assert values.shape == (16, 2501)
    assert values.var() * 0.01 == pytest.approx(2 * np.pi * 0.03, 4 * np.sqrt(2 / values.size))


def test_shot_noise_is_modulated_before_its_filter():
    # The filter is slow, so its output lags far behind the envelope.
    psd, omega = ux.psd.LowPass(0.5, 0.1, 0.02), np.pi
    values = stacked(ux.sample_motions(ux.Excitation(psd, SHORT), 4000, 3, 0.02, shot_noise=True))

    def square(u, time):
        impulse = omega / 0.99**0.5 * np.exp(-0.1 * omega * u) * np.sin(0.99**0.5 * omega * u)
        return 2 * np.pi * 0.02 * (impulse * SHORT(time - u)) ** 2

    assert not values[:, 0].any()
    for step in (20, 50, 100):
        expected = quad(square, 0, step * 0.02, args=(step * 0.02,), epsrel=1e-4, epsabs=0)[0]
        assert np.mean(values[:, step] ** 2) == pytest.approx(expected, 4 * np.sqrt(2 / 4000))


def twin(excitation):
    return ux.Excitation(excitation.psd, ux.envelopes.Rectangular(excitation.envelope.duration))


def test_a_pair_coincides_on_the_plateau_and_parts_outside_it():
    steady = stacked(ux.sample_motions(twin(AMIN), 400, 4, 0.02))
    shaped = stacked(ux.sample_motions(AMIN, 400, 4, 0.02, shot_noise=True))
    np.testing.assert_allclose(shaped[:, 200:750], steady[:, 200:750], rtol=0, atol=1e-9)
    np.testing.assert_allclose(shaped[:, -1], steady[:, -1] * np.exp(-0.9), rtol=0, atol=0.03)
    variance = np.pi * 0.02 * (2 * np.pi * 4.5) / (2 * 0.55)
    assert steady[:, 0].var() == pytest.approx(variance, 4 * np.sqrt(2 / 400))
    assert not shaped[:, 0].any()


def test_a_pair_can_be_modulated_after_the_filter():
    motion = ux.Excitation(TABLE, SHORT)
    steady, shaped = (ux.sample_motions(each, 1, 0)[0] for each in (twin(motion), motion))
    expected = steady.acceleration * SHORT(steady.times)
    np.testing.assert_allclose(shaped.acceleration, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("psd", "shot_noise"), [(SOIL, False), (SOIL, True), (TABLE, False), (ux.psd.White(1), True)]
)
def test_a_motion_depends_only_on_the_seed_and_its_index(psd, shot_noise):
    def draw(samples, seed, first=0):
        excitation = ux.Excitation(psd, SHORT)
        return ux.sample_motions(excitation, samples, seed, shot_noise=shot_noise, first=first)

    many = stacked(draw(40, 7))
    assert np.array_equal(many[:3], stacked(draw(3, 7)))
    assert np.array_equal(many[13:35], stacked(draw(22, 7, first=13)))
    assert len(np.unique([*many[:, 99], *stacked(draw(40, 8))[:, 99]])) == 80
    assert draw(1, 7, first=13)[0].name == "sample 13 of seed 7"


def test_the_default_step_suits_the_psd():
    wide = ux.Excitation(ux.psd.Tabulated([1, 150], [1, 1]), ux.envelopes.DoubleExponential(4, 1))
    (record,) = ux.sample_motions(wide, 1, 0)
    assert (record.dt, record.duration) == (0.0025, 3)
    with pytest.warns(ux.AccuracyWarning, match="weaken"):
        ux.sample_motions(AMIN, 1, 0, dt=0.05)


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        ((SOIL, 1, 0), {}, "excitation must be like"),
        ((AMIN, 0, 0), {}, "samples must be .* not 0"),
        ((AMIN, 1, -1), {}, "seed must be"),
        ((AMIN, 1, 0), {"first": -1}, "first must be"),
        ((AMIN, 1, 0, 0.5), {}, "cannot carry"),
        ((AMIN, 1, 0, 1e-6), {}, "limit of 2,000,000 steps"),
        ((AMIN, 1e6, 0), {}, "draw them in parts"),
        ((ux.Excitation(TABLE, SHORT), 1, 0, 0.05), {}, "cannot carry"),
        ((ux.Excitation(TABLE, SHORT), 1, 0), {"shot_noise": True}, "needs a filter"),
        ((ux.Excitation(ux.psd.Tabulated([1], [1]), SHORT), 1, 0), {}, "no power"),
    ],
)
def test_bad_input(arguments, options, words):
    with pytest.raises(ux.InputError, match=words):
        ux.sample_motions(*arguments, **options)


@pytest.fixture(scope="module")
def long_motion():
    """So many cycles that its own scatter is a few percent, after 50 s of quiet."""
    excitation = ux.Excitation(SOIL, ux.envelopes.AminAng(100, 300, 0.01, 700))
    (record,) = ux.sample_motions(excitation, 1, seed=5, dt=0.01)
    return ux.Record(np.append(np.zeros(5000), record.acceleration), 0.01), excitation


def test_a_tabulated_fit_recovers_the_evolutionary_density(long_motion):
    record, true = long_motion
    fit = ux.fit_excitation(record)
    assert fit.envelope.values.max() == 1
    for time in (150, 250, 400):
        found = fit.psd([1, 2.5, 6]) * fit.envelope(time + 50) ** 2
        assert found == pytest.approx(true.psd([1, 2.5, 6]) * true.envelope(time) ** 2, rel=0.25)


def test_a_parametric_fit_recovers_the_parameters(long_motion):
    fit = ux.fit_excitation(long_motion[0], psd="clough_penzien", envelope="amin_ang")
    psd, envelope = fit.psd, fit.envelope
    assert (psd.frequency, psd.damping, psd.s0) == pytest.approx((2.5, 0.5, 0.02), rel=0.15)
    assert psd.low_frequency == pytest.approx(0.3, rel=0.25)
    assert (envelope.plateau_end, envelope.decay) == pytest.approx((300, 0.01), rel=0.15)


def test_the_other_forms_recover_theirs():
    true = ux.Excitation(ux.psd.KanaiTajimi(3, 0.3, 0.02), ux.envelopes.DoubleExponential(0.01, 4))
    (record,) = ux.sample_motions(true, 1, seed=6, dt=0.01)
    fit = ux.fit_excitation(record, psd="kanai_tajimi", envelope="double_exponential")
    found = (fit.psd.frequency, fit.psd.damping, fit.psd.s0, fit.envelope.decay)
    assert found == pytest.approx((3, 0.3, 0.02, 0.01), rel=0.15)


def test_motions_of_a_fit_have_the_record_s_arias_intensity(shared):
    record = ux.read_record(shared / "data/records/elcentro_chopra.csv", units="g")
    motions = ux.sample_motions(ux.fit_excitation(record), 400, seed=0, dt=record.dt)
    found, expected = [ux.measures(motion) for motion in motions], ux.measures(record)
    assert np.mean([each.arias for each in found]) == pytest.approx(expected.arias, rel=0.03)
    assert np.mean([each.d5_95 for each in found]) == pytest.approx(expected.d5_95, rel=0.05)


def test_a_form_that_suits_poorly_is_flagged():
    noise = np.random.default_rng(0).normal(size=500)
    two_shocks = ux.Record(np.concatenate([noise, np.zeros(5000), noise]), 0.01)
    with pytest.warns(ux.AccuracyWarning, match="misplaces .* in time"):
        ux.fit_excitation(two_shocks, envelope="double_exponential")
    with pytest.warns(ux.AccuracyWarning, match="offset"):
        ux.fit_excitation(ux.Record(noise + 2, 0.01))


@pytest.mark.parametrize(
    ("record", "options", "words"),
    [
        (np.ones(100), {}, "record must be like"),
        (ux.Record(np.zeros(100), 0.01), {}, "too little shaking"),
        (ux.Record(np.eye(100)[50], 0.01), {}, "too little shaking"),
        (ux.Record(np.sin(np.arange(40)), 0.01), {}, "too short"),
        (ux.Record(np.ones(100), 0.01), {"psd": "white"}, "psd must be one of"),
    ],
)
def test_bad_input_to_a_fit(record, options, words):
    with pytest.raises(ux.InputError, match=words):
        ux.fit_excitation(record, **options)
