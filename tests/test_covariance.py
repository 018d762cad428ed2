import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import upcross as ux
from oracles import covariance_by_ode, oscillator_matrix, stationary_sigma

E = ux.envelopes
WHITE = ux.psd.White(0.02)


def kameda(t, decay, shape):
    height = (1 + shape) ** (1 + 1 / shape) / shape
    return height * np.exp(-decay * t) * -np.expm1(-shape * decay * t)


SHAPES = {
    "rectangular": (E.Rectangular(6), lambda t: 1.0 * (t <= 6), [6]),
    "jennings": (
        E.Jennings(7.5),
        lambda t: min(t**2, 1, np.exp(-2.976 * (t / 7.5 - 0.5))) * (t <= 7.5),
        [1, 3.75, 7.5],
    ),
    "amin_ang": (
        E.AminAng(1.5, 4, 0.18, 7),
        lambda t: min(t / 1.5, 1, np.exp(-0.09 * (t - 4))) * (t <= 7),
        [1.5, 4, 7],
    ),
    "double_exponential": (E.DoubleExponential(0.4, 1.6), lambda t: kameda(t, 0.4, 1.6), []),
    "its_limit": (E.DoubleExponential(0.4, 0), lambda t: 0.4 * t * np.exp(1 - 0.4 * t), []),
    "tabulated": (
        E.Tabulated([0.2, 1, 3, 4, 5, 7], [0.5, 2, 0, 0, 1, 0.3]),
        lambda t: np.interp(t, [0.2, 1, 3, 4, 5, 7], [0.5, 2, 0, 0, 1, 0.3], 0, 0),
        [0.2, 1, 3, 4, 5, 7],
    ),
}


@pytest.mark.parametrize("damping", [0, 0.05, 0.9])
@pytest.mark.parametrize("shape", SHAPES)
def test_closed_forms_solve_the_covariance_equations(shape, damping):
    envelope, theta, corners = SHAPES[shape]
    oscillator, times = ux.Oscillator(2.0, damping), [0.3, 1.0, 2.7, 4.5, 6.9, 8.0]
    expected = covariance_by_ode(
        lambda t, q: oscillator_matrix(oscillator),
        lambda t: np.diag([0, 2 * np.pi * 0.02 * theta(t) ** 2]),
        times,
        corners,
    )
    found = ux.covariance(oscillator, ux.Excitation(WHITE, envelope), times)
    assert envelope(times) == pytest.approx([theta(t) for t in times], rel=1e-13)
    assert found.xx == pytest.approx(expected[:, 0, 0], rel=1e-8, abs=0)
    assert found.vv == pytest.approx(expected[:, 1, 1], rel=1e-8, abs=0)
    assert np.all(abs(found.xv - expected[:, 0, 1]) < 1e-8 * np.sqrt(found.xx * found.vv))


def test_the_first_instants_keep_their_digits():
    t = 1e-12
    found = ux.covariance(ux.Oscillator(1, 0.05), ux.Excitation(WHITE, E.Rectangular(5)), t)
    free_mass = 2 * np.pi * 0.02 * np.array([t**3 / 3, t**2 / 2, t])
    assert [found.xx, found.xv, found.vv] == pytest.approx(free_mass, rel=1e-11, abs=0)


def test_a_stationary_start_stays_stationary():
    oscillator = ux.Oscillator(0.5, 0.03)
    motion = ux.Excitation(WHITE, E.Rectangular(5))
    found = ux.covariance(oscillator, motion, [0, 0.01, 4.2], start="stationary")
    assert found.xx == pytest.approx(stationary_sigma(oscillator, 0.02) ** 2, rel=1e-13)


def test_results_are_shaped_like_the_times():
    arguments = ux.Oscillator(1, 0.05), ux.Excitation(WHITE, E.Jennings(10))
    grid = ux.covariance(*arguments, [[5, 1], [0, 12]])
    assert grid.xx[0, 0] == ux.covariance(*arguments, 5).xx
    assert grid.xx[1, 0] == 0
    assert isinstance(ux.covariance(*arguments, 5).vv, float)
    assert ux.covariance(*arguments, []).xx.shape == (0,)


@given(
    period=st.floats(0.01, 50),
    damping=st.floats(0, 0.99),
    time=st.floats(1e-6, 20),
    shape=st.sampled_from(list(SHAPES)),
)
def test_a_covariance_is_positive_semidefinite(period, damping, time, shape):
    motion = ux.Excitation(WHITE, SHAPES[shape][0])
    q = ux.covariance(ux.Oscillator(period, damping), motion, time)
    assert min(q.xx, q.vv) >= 0
    assert abs(q.xv) <= np.sqrt(q.xx) * np.sqrt(q.vv) + 1e-300


def test_psd_conventions():
    assert ux.psd.convert(1.0, wanted="one-sided per Hz") == pytest.approx(4 * np.pi)
    assert ux.psd.convert([2.0], given="one-sided per rad/s") == [1.0]
    table = ux.psd.Tabulated([1, 100], [1, 1e-2])
    assert table([0, 0.99, 1, 10, 100, 101]) == pytest.approx([0, 0, 1, 0.1, 0.01, 0])
