"""PEER's AT2: lines of text that end with NPTS and DT, then the values along the rows."""

from functools import partial

from upcross.io import labels
from upcross.io.records import notes
from upcross.io.records.source import NUMBER, Channel, Source, part_at_signs

_COUNT_AND_STEP = r"(?=.*\bNPTS\b)(?=.*\bDT\b)"
_VALUES = rf"{NUMBER}(?:\s*$|[\s-]+[\d.-])"


def recognises(source: Source) -> bool:
    """Whether rows of values follow NPTS and DT. Columns under such a line are plain text."""
    if (last := _last_of_header(source)) is None:
        return False
    rows = list(filter(str.strip, source.lines[last + 1 :]))
    width = max(len(part_at_signs(rows[0]).split()), rows[0].count("."))
    return len(rows) == 1 or (width > 3 and len(rows) != notes.count([source.lines[last]]))


def channels(source: Source) -> list[Channel]:
    """The file's one channel."""
    last = _last_of_header(source) or 0
    header = [line[:500] for line in source.lines[: last + 1]]
    count = notes.count(header[-1:])
    if count is None:
        raise source.error(last, "NPTS is not followed by the number of values; correct it")
    # The line nearest the values describes them. Those above it name the event and the station.
    described = [
        line for line in header if labels.is_acceleration(line) or labels.other_motion(line)
    ]
    units = notes.units(source, described[-1:]) or notes.units(source, header)
    samples = partial(source.numbers, source.after(last), count)
    return [Channel("", samples, notes.step(source, header[-1:]), units)]


def _last_of_header(source: Source) -> int | None:
    for index, _ in source.matches(_COUNT_AND_STEP):
        following = source.find(r"\S", source.after(index, index + 5))
        if following and source.find(_VALUES, range(following[0], following[0] + 1)):
            return index
    return None
