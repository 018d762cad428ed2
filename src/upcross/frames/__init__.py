"""Beams and plane frames with random flexibility (Kardara, Bucher and Shinozuka 1988)."""

from upcross.frames.bands import Diagram, Diagrams, diagrams
from upcross.frames.exact import determinate_cov, greens_function
from upcross.frames.field import Field
from upcross.frames.frame import Frame, regular_frame
from upcross.frames.moments import JointStatistics, Statistics, statistics
from upcross.frames.redundants import Redundants, flexibility_method
from upcross.frames.responses import Deflection, Displacement, Moment, Reaction
from upcross.frames.safety import Reliability, reliability
from upcross.frames.waves import Variability, variability

__all__ = [
    "Deflection",
    "Diagram",
    "Diagrams",
    "Displacement",
    "Field",
    "Frame",
    "JointStatistics",
    "Moment",
    "Reaction",
    "Redundants",
    "Reliability",
    "Statistics",
    "Variability",
    "determinate_cov",
    "diagrams",
    "flexibility_method",
    "greens_function",
    "regular_frame",
    "reliability",
    "statistics",
    "variability",
]
