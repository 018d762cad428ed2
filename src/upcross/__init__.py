"""Nonstationary random vibration for earthquake engineering.

Units are SI, damping is a fraction of critical, and a PSD is two-sided per rad/s.
"""

from pkgutil import extend_path

# In a checkout the package lies in four folders, which this joins.
__path__ = extend_path(__path__, __name__)

from importlib import import_module
from typing import TYPE_CHECKING

from upcross.errors import AccuracyWarning, ConvergenceError, InputError
from upcross.units import G

if TYPE_CHECKING:
    from upcross import frames, risk
    from upcross.excitation import envelopes, psd, targets
    from upcross.excitation.process import Excitation
    from upcross.io.records import read_record, write_record
    from upcross.io.targets import read_target
    from upcross.motions.acceptance import srp_checks
    from upcross.motions.cycles import rainflow
    from upcross.motions.elastic import response_spectrum, rotd_spectrum
    from upcross.motions.fitting import fit_excitation
    from upcross.motions.histories import time_history
    from upcross.motions.inelastic import ductility_spectrum, strength_spectrum
    from upcross.motions.matching import match
    from upcross.motions.measures import fourier_spectrum, measures
    from upcross.motions.record import Record
    from upcross.motions.simulation import simulate
    from upcross.motions.synthesis import sample_motions
    from upcross.symbolic.build import build
    from upcross.systems import laws, springs
    from upcross.systems.buildings import ShearBuilding
    from upcross.systems.laws import FatigueLaw
    from upcross.systems.oscillator import Oscillator
    from upcross.vibration import kameda
    from upcross.vibration.consistent import consistent_psd
    from upcross.vibration.covariance import bandwidth, covariance
    from upcross.vibration.damage import allowable_ductility, damage_multiplier, expected_damage
    from upcross.vibration.passage import barrier_level, first_passage, instantaneous_exceedance
    from upcross.vibration.peak_spectrum import peak_spectrum
    from upcross.vibration.peaks import peak_response
    from upcross.vibration.softening import softening_spectrum
    from upcross.vibration.two_times import two_time_covariance

__all__ = [
    "AccuracyWarning",
    "ConvergenceError",
    "Excitation",
    "FatigueLaw",
    "G",
    "InputError",
    "Oscillator",
    "Record",
    "ShearBuilding",
    "allowable_ductility",
    "bandwidth",
    "barrier_level",
    "build",
    "consistent_psd",
    "covariance",
    "damage_multiplier",
    "ductility_spectrum",
    "envelopes",
    "expected_damage",
    "first_passage",
    "fit_excitation",
    "fourier_spectrum",
    "frames",
    "instantaneous_exceedance",
    "kameda",
    "laws",
    "match",
    "measures",
    "peak_response",
    "peak_spectrum",
    "psd",
    "rainflow",
    "read_record",
    "read_target",
    "response_spectrum",
    "risk",
    "rotd_spectrum",
    "sample_motions",
    "simulate",
    "softening_spectrum",
    "springs",
    "srp_checks",
    "strength_spectrum",
    "targets",
    "time_history",
    "two_time_covariance",
    "write_record",
]

# Names load on first use, so that `upcross generate` runs while the kernels are broken or absent.
_HOMES = {
    "Excitation": "excitation.process",
    "FatigueLaw": "systems.laws",
    "Oscillator": "systems.oscillator",
    "Record": "motions.record",
    "ShearBuilding": "systems.buildings",
    "allowable_ductility": "vibration.damage",
    "bandwidth": "vibration.covariance",
    "barrier_level": "vibration.passage",
    "build": "symbolic.build",
    "consistent_psd": "vibration.consistent",
    "covariance": "vibration.covariance",
    "damage_multiplier": "vibration.damage",
    "ductility_spectrum": "motions.inelastic",
    "envelopes": "excitation.envelopes",
    "expected_damage": "vibration.damage",
    "first_passage": "vibration.passage",
    "fit_excitation": "motions.fitting",
    "fourier_spectrum": "motions.measures",
    "frames": "frames",
    "instantaneous_exceedance": "vibration.passage",
    "kameda": "vibration.kameda",
    "laws": "systems.laws",
    "match": "motions.matching",
    "measures": "motions.measures",
    "peak_response": "vibration.peaks",
    "peak_spectrum": "vibration.peak_spectrum",
    "psd": "excitation.psd",
    "rainflow": "motions.cycles",
    "read_record": "io.records",
    "read_target": "io.targets",
    "response_spectrum": "motions.elastic",
    "risk": "risk",
    "rotd_spectrum": "motions.elastic",
    "sample_motions": "motions.synthesis",
    "simulate": "motions.simulation",
    "softening_spectrum": "vibration.softening",
    "springs": "systems.springs",
    "srp_checks": "motions.acceptance",
    "strength_spectrum": "motions.inelastic",
    "targets": "excitation.targets",
    "time_history": "motions.histories",
    "two_time_covariance": "vibration.two_times",
    "write_record": "io.records",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'upcross' has no attribute {name!r}")
        home = import_module(f"upcross.{_HOMES[name]}")
        globals()[name] = getattr(home, name, home)
        return globals()[name]


def __dir__() -> list[str]:
    return __all__
