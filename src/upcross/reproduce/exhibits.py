"""What a paper shows, and what we find in its place."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

import upcross as ux
from upcross.io.tables import Cell


@dataclass(frozen=True)
class Printed:
    """A number with the `digits` that the paper prints, such as "2.70" or "1/8", beside `ours`.

    `reason` says why the two differ, and is shown only if they do.
    """

    quantity: str
    digits: str
    ours: float
    reason: str = ""

    @property
    def value(self) -> float:
        """The printed number."""
        return float(Fraction(self.digits))

    @property
    def difference(self) -> float:
        """Ours less theirs."""
        return float(self.ours) - self.value

    @property
    def agrees(self) -> bool:
        """Whether ours rounds to the printed digits, or equals the printed fraction."""
        if "/" in self.digits:
            return math.isclose(self.ours, self.value)
        last_place = 10.0 ** int(Decimal(self.digits).as_tuple().exponent)
        return abs(self.difference) <= last_place / 2


@dataclass(frozen=True)
class Result:
    """The numbers of an exhibit: `rows` under `columns`, as in a `Table`.

    `draw` makes the PNG, given its title. `findings` are sentences on what the numbers show.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    rows: Sequence[Sequence[Cell]] = ()
    draw: Callable[[str], bytes] | None = None
    printed: Sequence[Printed] = ()
    findings: Sequence[str] = ()


@dataclass(frozen=True)
class Exhibit:
    """A table, a figure or a passage, under the paper's own `label` such as "Fig. 3.2".

    Without `compute` it cannot be recomputed, and `note` says why. With it, `note` gives the inputs
    that we chose, `stand_in` what replaces something of the paper's that we do not have, and
    `left_out` what nothing replaces.
    """

    label: str
    subject: str
    compute: Callable[[], Result] | None = None
    note: str = ""
    stand_in: str = ""
    left_out: str = ""

    @property
    def name(self) -> str:
        """The label as part of a file name."""
        return "_".join(re.findall(r"[a-z0-9]+", self.label.lower()))

    @property
    def status(self) -> str:
        """How far the exhibit is reproduced."""
        if self.compute is None:
            return "not recomputed"
        return "stand-in" if self.stand_in else "in part" if self.left_out else "recomputed"

    @property
    def caveats(self) -> list[str]:
        """What a reader of the numbers or of the figure alone must be told."""
        kinds = {"Stand-in": self.stand_in, "Left out": self.left_out}
        return [f"{kind}: {text}." for kind, text in kinds.items() if text]


@dataclass(frozen=True)
class Paper:
    """Every table and figure of the paper with that `citation`. `note` holds for them all."""

    citation: str
    exhibits: Sequence[Exhibit]
    note: str = ""


@contextmanager
def knowingly_approximate() -> Iterator[None]:
    """Run a paper's own method where it is poor, as the paper does, without the warning."""
    with warnings.catch_warnings(action="ignore", category=ux.AccuracyWarning):
        yield
