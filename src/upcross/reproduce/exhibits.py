"""What a paper shows, and what we find in its place."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from upcross.io.tables import Cell


@dataclass(frozen=True)
class Printed:
    """A number with the `digits` that the paper prints, beside `ours`.

    `reason` says why the two differ, and is shown only if they do.
    """

    quantity: str
    digits: str
    ours: float
    reason: str = ""

    @property
    def difference(self) -> float:
        """Ours less theirs."""
        return float(self.ours) - float(self.digits)

    @property
    def agrees(self) -> bool:
        """Whether ours rounds to the printed digits."""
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
    that we chose, and `stand_in` what replaces something of the paper's that we do not have.
    """

    label: str
    subject: str
    compute: Callable[[], Result] | None = None
    note: str = ""
    stand_in: str = ""

    @property
    def name(self) -> str:
        """The label as part of a file name."""
        return "_".join(re.findall(r"[a-z0-9]+", self.label.lower()))

    @property
    def status(self) -> str:
        """How far the exhibit is reproduced."""
        if self.compute is None:
            return "not recomputed"
        return "stand-in" if self.stand_in else "recomputed"


@dataclass(frozen=True)
class Paper:
    """Every table and figure of the paper with that `citation`. `note` holds for them all."""

    citation: str
    exhibits: Sequence[Exhibit]
    note: str = ""
