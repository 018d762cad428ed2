"""CSMIP's Volume 2: for each channel, a header, then acceleration, velocity and displacement."""

from functools import partial

from upcross.errors import InputError
from upcross.io import labels
from upcross.io.records.source import NUMBER, Channel, Source

_TITLE = r"Corrected accelerogram\b"
_SERIES = rf"(\d+) points of accel\w* data equally spaced at\s*({NUMBER})\s*sec(.*)"
_END = r"\d+ points of|/&"


def recognises(source: Source) -> bool:
    """Whether the header is that of one of CSMIP's volumes."""
    return bool(source.find(r"(?:Un)?corrected accelerogram\b") and source.find(r"Chan\s*\d+\s*:"))


def channels(source: Source) -> list[Channel]:
    """The acceleration of each channel."""
    if spectra := source.find(r"Response and Fourier.*"):
        raise source.not_acceleration("a response spectrum", spectra[1][0])
    if not source.find(_TITLE):
        raise InputError(f"{source.path} is CSMIP's uncorrected Volume 1; give the V2 file")
    return [_channel(source, section) for section in source.sections(_TITLE)]


def _channel(source: Source, section: range) -> Channel:
    _, name = source.require("the channel", r"(Chan)\s*(\d+)\s*:\s*(.{0,30})", section)
    index, series = source.require("the line 'points of accel data'", _SERIES, section)
    return Channel(
        name=" ".join(f"{name[1]} {name[2]}: {name[3]}".split()),
        samples=partial(source.numbers, source.after(index, section.stop, _END), int(series[1])),
        dt=source.positive(index, "the time step", series[2]),
        units=labels.units(series[3]),
    )
