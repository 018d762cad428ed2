import numpy as np
import pytest

import upcross as ux

E = ux.envelopes
OSCILLATOR, ENVELOPE = ux.Oscillator(1, 0.05), E.Jennings(20)
MOTION = ux.Excitation(ux.psd.White(0.01), ENVELOPE)
TARGET = ux.targets.rg160(ux.G)
UNDAMPED = ux.Oscillator(1, 0)
BANDED = ux.Excitation(ux.psd.Tabulated([2, 3], [1, 1]), ENVELOPE)

CASES = {
    "0.05 for 5%": lambda: ux.Oscillator(1, 5),
    "period must be at least": lambda: ux.Oscillator(0, 0.05),
    "period must be finite": lambda: ux.Oscillator(np.nan, 0.05),
    "period must be real numbers": lambda: ux.Oscillator("1", 0.05),
    "period must be one number": lambda: ux.Oscillator([1, 2], 0.05),
    "duration must be finite": lambda: E.Jennings(np.inf),
    "rise <= plateau_end": lambda: E.AminAng(5, 2, 0.2, 20),
    "shape must be at least 0": lambda: E.DoubleExponential(0.2, -1),
    "times must increase": lambda: E.Tabulated([0, 2, 1], [0, 1, 0]),
    "equal length": lambda: E.Tabulated([0, 1, 2], [0, 1]),
    "a value above 0": lambda: E.Tabulated([0, 1], [0, 0]),
    "the limit is 50000": lambda: E.Tabulated(np.arange(1e5), np.ones(100_000)),
    "s0 must be at least": lambda: ux.psd.White(-1),
    "log-log": lambda: ux.psd.Tabulated([0, 1], [1, 1]),
    "given must be one of": lambda: ux.psd.convert(1, given="per Hz"),
    "psd must be like": lambda: ux.Excitation(ENVELOPE, ux.psd.White(1)),
    "exponent must be at least 0.1": lambda: ux.FatigueLaw(-2, 100),
    "times must be at least 0": lambda: ux.covariance(OSCILLATOR, MOTION, [-1]),
    "system must be like": lambda: ux.covariance(MOTION, OSCILLATOR, 1),
    "level must be above 0": lambda: ux.first_passage(OSCILLATOR, MOTION, 0),
    "masked": lambda: ux.first_passage(OSCILLATOR, MOTION, np.ma.masked_less([1, 2], 2)),
    "method must be one of": lambda: ux.first_passage(OSCILLATOR, MOTION, 1, "rice"),
    "needs a damping from": lambda: ux.first_passage(UNDAMPED, MOTION, 1, "vanmarcke"),
    "never comes to rest": lambda: ux.expected_damage(
        UNDAMPED, MOTION, ux.laws.STEEL, 1, free_vibration=True
    ),
    "no stationary state": lambda: ux.covariance(OSCILLATOR, MOTION, 1, start="stationary"),
    "zero at the natural frequency": lambda: ux.covariance(OSCILLATOR, BANDED, 1, local_white=True),
    "over too quickly": lambda: ux.covariance(ux.Oscillator(1e6, 0.05), MOTION, 1),
    "lasts more than": lambda: ux.covariance(ux.Oscillator(1e-6, 0.05), MOTION, 1),
    "0.841 for 84.1%": lambda: ux.consistent_psd(TARGET, ENVELOPE, confidence=84.1),
    "from 1 to 20000": lambda: ux.consistent_psd(TARGET, ENVELOPE, np.arange(1, 1e5)),
    "rho must be at least -1": lambda: ux.damage_multiplier(1.01, 2),
    "must broadcast": lambda: ux.damage_multiplier([0, 1], [1, 2, 3]),
    "an option must be one of": lambda: ux.peak_response(OSCILLATOR, MOTION, sample=10),
    "law must be like": lambda: ux.expected_damage(OSCILLATOR, MOTION, "steel", 1),
    "overflows": lambda: ux.expected_damage(OSCILLATOR, MOTION, ux.laws.CONCRETE, 1e-100),
}


@pytest.mark.parametrize("words", CASES)
def test_the_error_names_the_cause(words):
    with pytest.raises(ux.InputError, match=words):
        CASES[words]()


def test_inputs_do_not_change_with_the_callers_array():
    values = np.array([1.0, 1.0])
    envelope = E.Tabulated([0, 1], values)
    values[0] = 5
    assert envelope(0) == 1
