"""Seismic risk: the probability of failure by deformation and energy together.

Distances are in km from the site, magnitudes are moment magnitudes, and rates are a year.
"""

from upcross.risk.assessment import assess
from upcross.risk.cells import cell_response
from upcross.risk.criteria import FailureCurve, ParkAng
from upcross.risk.ground.durations import AfshariStewart2016, KemptonStewart2006, McGuireBarnhard
from upcross.risk.ground.library import from_pygmm
from upcross.risk.ground.spectra import BooreJoynerFumal1997, JoynerBoore, Sadigh1997
from upcross.risk.hazard import hazard_curve
from upcross.risk.site import Site
from upcross.risk.sources import AreaSource, PointSource
from upcross.risk.structure import Structure

__all__ = [
    "AfshariStewart2016",
    "AreaSource",
    "BooreJoynerFumal1997",
    "FailureCurve",
    "JoynerBoore",
    "KemptonStewart2006",
    "McGuireBarnhard",
    "ParkAng",
    "PointSource",
    "Sadigh1997",
    "Site",
    "Structure",
    "assess",
    "cell_response",
    "from_pygmm",
    "hazard_curve",
]
