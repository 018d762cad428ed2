"""Plain text and CSV: one column, times beside channels, or one series along the rows."""

import math
import re
from functools import partial

import numpy as np

from upcross.errors import InputError
from upcross.io import labels
from upcross.io.columns import divisions
from upcross.io.records import notes
from upcross.io.records.grid import Grid, find_grid
from upcross.io.records.source import Channel, Source
from upcross.io.records.times import even_step
from upcross.io.rows import Row, is_number, quoted

ALONG_ROWS = "rows"
"""The channel that asks for all the values as one series."""

_MOST_COLUMNS = 2000
_TIME = re.compile(
    r"(?:t|times?|zeit|temps|tiempo|tempo|zaman|время|時間|时间)(?![^\W_]|.hist|.series)"
    r"|.*[(\[] ?(?:m?s|m?secs?|seconds?)\.? ?[)\]]$|(?:m?secs?|seconds)$",
    re.IGNORECASE,
)
_MILLISECONDS = re.compile(rf"(?<![^\W_])(?<!/){notes.MILLISECONDS}[)\]]?$", re.IGNORECASE)
_SECONDS = re.compile(rf"(?<![^\W_])(?<!/){notes.SECONDS}\.?[)\]]?$", re.IGNORECASE)
_OTHER_TIME_UNIT = re.compile(r"[(\[_ ](?:min\w*|h|hours?|days?|[uµμn]s|micro\w+)[)\]]?$", re.I)
_COUNTER = re.compile(r"(?:index|idx|n[or]?|i|id|row|samples?|step|point|#)\.?", re.IGNORECASE)
_SPECTRUM = re.compile(
    r"(?:periods?|per|freq\w*|p?sa) ?(?:$|[(\[_@\d]|in\b)|\D*[(\[]hz|.*\bspec(?:tral|\.) acc",
    re.IGNORECASE,
)


def channels(source: Source, wanted: int | str | None) -> list[Channel]:
    """The columns that may be acceleration, or the one series that runs along the rows."""
    grid = find_grid(source)
    texts = [row.text[:2000].strip(",;| \t") for row in grid.header + grid.footer]
    count, dt = notes.count(texts), notes.step(source, texts)
    names = _labels(grid)
    if _runs_along_rows(grid, names, count, wanted):
        grid.check_widths(last_may_be_short=True)
        if count is not None:
            source.check_count(len(grid.cells), count)
        return [Channel(ALONG_ROWS, grid.along_rows, dt, notes.units(source, texts))]

    grid.check_widths(last_may_be_short=False)
    if grid.width > _MOST_COLUMNS:
        raise InputError(
            f"{source.path} has {grid.width} columns, and the limit is {_MOST_COLUMNS}; "
            "save each series as a column, not as a row"
        )
    if count is not None:
        source.check_count(len(grid.widths), count)
    _check_commas(grid, names)
    columns = {
        i: name for i, name in enumerate(names) if _is_telling(name) or grid.holds_numbers(i)
    }
    for name in columns.values():
        if _SPECTRUM.match(name):
            raise source.not_acceleration("a spectrum", name)
    dt = _take_times(grid, columns, dt)
    others = {i: notes.other_quantity(name) for i, name in columns.items()}
    if all(others.values()):
        for i, quantity in others.items():
            raise source.not_acceleration(str(quantity), names[i])
        raise InputError(f"{source.path} holds times only; add a column of accelerations")
    # A row of labels speaks of each column apart, and so is no note about them all.
    about_all = [text for text in texts if not _is_made_of(text, names)]
    return [
        Channel(name, partial(grid.column, i), dt, _units(source, name, about_all, len(columns)))
        for i, name in columns.items()
        if not others[i]
    ]


def _runs_along_rows(
    grid: Grid, names: list[str], count: int | None, wanted: int | str | None
) -> bool:
    if grid.width == 1 or any(map(_is_time, set(names))):
        return False
    if wanted == ALONG_ROWS or len(grid.widths) == 1:
        return True
    # A short last row may also be a table that was cut off, which is likelier if it is narrow.
    is_table = wanted is not None or sum(map(labels.is_acceleration, set(names))) > 1
    is_ragged = grid.width > 3 and grid.widths[-1] < grid.width and not is_table
    if count == len(grid.widths) or not (count is not None or is_ragged):
        return False
    return (len(grid.widths) < 5 and grid.width > 3) or not _looks_like_times(grid, 0)


def _labels(grid: Grid) -> list[str]:
    """The label of each column, with its unit if that has a row of its own."""
    rows = [cells for row in grid.header[-10:] if (cells := _divide(row, grid))]
    telling = [i for i, cells in enumerate(rows) if any(map(_is_telling, cells))]
    if not telling:
        return rows[-1] if rows else [""] * grid.width
    cells = rows[telling[-1]]
    if telling[-1] and all(map(_is_unit, cells)):
        units = (f"({unit.strip('()[]')})" if unit else "" for unit in cells)
        return [" ".join(pair).strip() for pair in zip(rows[telling[-1] - 1], units, strict=True)]
    return cells


def _divide(row: Row, grid: Grid) -> list[str] | None:
    """A row of the header as one label a column, unless it gives a parameter and its value."""
    if not row.line:
        return None
    if grid.width == 1:
        is_note = re.search(r"(?<![\w^*-])\d|[:=]|\b(?:pg[avd]|peak)\b", row.text, re.IGNORECASE)
        return None if is_note else [" ".join(row.filled)]
    if grid.separator != " " and len(row.cells) >= grid.width:
        cells = row.cells[: grid.width]
    elif not (cells := next(divisions(row.text[:20_000], grid.width), [])):
        return None
    if any(map(is_number, cells)) and not (_is_time(cells[0]) and grid.width > 2):
        return None
    return None if cells[0].endswith((":", "=")) else cells


def _is_telling(label: str) -> bool:
    return bool(_is_time(label) or labels.is_acceleration(label) or labels.other_motion(label))


def _is_unit(label: str) -> bool:
    return bool(re.fullmatch(r"[(\[].*[)\]]|m?s|secs?|seconds|gal|m?g|[cm]?m|in|\w+/\S+|-|", label))


def _is_time(label: str) -> bool:
    if labels.is_acceleration(label) or labels.other_motion(label):
        return False
    return bool(_TIME.match(label))


def _is_made_of(text: str, names: list[str]) -> bool:
    words = set(re.findall(r"\w+", " ".join(names)))
    return any(map(_is_telling, names)) and words.issuperset(re.findall(r"\w+", text))


def _check_commas(grid: Grid, names: list[str]) -> None:
    """Refuse rows such as "12,5" unless something shows that they are two values."""
    lines = grid.source.lines
    if grid.separator != "," or grid.width != 2 or any(map(_is_time, names)):
        return
    if "sep=" not in lines[0].lower() and all(is_number(lines[i].strip()) for i in grid.indices):
        raise grid.source.error(
            grid.indices[0],
            f"the comma in {quoted(lines[grid.indices[0]])} may mark decimals or part two columns; "
            "add a first line sep=; for decimals, or sep=, for columns",
        )


def _looks_like_times(grid: Grid, position: int) -> bool:
    """Whether a column rises throughout, but for a few faults, as no accelerogram does."""
    full_rows = grid.cells[: (len(grid.widths) - (grid.widths[-1] < grid.width)) * grid.width]
    texts = full_rows[position :: grid.width][:5000]
    values = np.array([float(text.replace(",", ".")) for text in texts if _is_plain(text)])
    steps = np.diff(values)
    return bool(steps.size and (steps < 0).mean() <= 0.25 and (steps > 0).mean() > 0.3)


def _is_plain(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?(?:\d{1,30}[.,]?|[.,]\d)\d*+(?:[eE][-+]?\d\d?)?\s*", text))


def _take_times(grid: Grid, columns: dict[int, str], stated: float | None) -> float | None:
    """Remove the columns of times and of row numbers, and return the step in s if it is known."""
    if len(grid.widths) < 2:
        raise InputError(f"{grid.source.path} holds one sample, and a record needs at least two")
    steps: list[float] = []
    for position, name in list(columns.items()):
        is_leading = position == min(columns) and len(columns) > 1 and not steps
        # A lone T may also be the transverse component.
        may_be = name == "T" or (is_leading and not labels.is_acceleration(name))
        if (_is_time(name) and name != "T") or (may_be and _looks_like_times(grid, position)):
            del columns[position]
            if (step := _step(grid, position, name)) is not None:
                steps.append(step)
    for step in [*steps[1:], *([] if stated is None else [stated])]:
        if steps and not math.isclose(step, steps[0], rel_tol=0.01):
            raise InputError(
                f"{grid.source.path} has times {steps[0]:g} s apart, but also gives a step of "
                f"{step:g} s; correct the wrong one"
            )
    return steps[0] if steps else stated


def _step(grid: Grid, position: int, name: str) -> float | None:
    """The step in s, or None if the column may count rows or some unit other than seconds."""
    times = grid.column(position)
    if np.abs(times).max() > 1e20:
        row = int(np.abs(times).argmax())
        raise grid.source.error(grid.indices[row], f"{times[row]:g} is no time; mend the value")
    step = even_step(grid, times)
    if _MILLISECONDS.search(name):
        return step / 1000
    if _OTHER_TIME_UNIT.search(name) or _COUNTER.fullmatch(name):
        return None
    return step if step < 1 or _SECONDS.search(name) else None


def _units(source: Source, label: str, texts: list[str], columns: int) -> frozenset[str]:
    if stated := labels.units(label):
        return stated
    if labels.is_acceleration(label):
        # The label outranks a note about another quantity.
        texts = [text for text in texts if labels.units(text)]
    stated = notes.units(source, texts)
    # Notes on several quantities do not tell which of the columns is the acceleration.
    mixed = any(labels.is_about_ordinates(text) and labels.other_motion(text) for text in texts)
    return frozenset() if mixed and columns > 1 and not labels.is_acceleration(label) else stated
