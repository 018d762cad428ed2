"""Beams and plane frames with random flexibility (Kardara, Bucher and Shinozuka 1988)."""

from upcross.frames.determinate import determinate_cov, greens_function
from upcross.frames.field import Field
from upcross.frames.frame import Frame, regular_frame
from upcross.frames.member_diagrams import diagrams
from upcross.frames.redundants import flexibility_method
from upcross.frames.response_statistics import statistics
from upcross.frames.responses import Deflection, Displacement, Moment, Reaction
from upcross.frames.safety_index import reliability
from upcross.frames.variability_function import variability

__all__ = [
    "Deflection",
    "Displacement",
    "Field",
    "Frame",
    "Moment",
    "Reaction",
    "determinate_cov",
    "diagrams",
    "flexibility_method",
    "greens_function",
    "regular_frame",
    "reliability",
    "statistics",
    "variability",
]
