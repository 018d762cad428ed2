"""The numbers that the text gives for the fixed beam."""

import itertools

import numpy as np

import upcross as ux
from upcross.io.tables import Cell
from upcross.reproduce.exhibits import Printed, Result
from upcross.reproduce.kardara.scatter import Response
from upcross.reproduce.kardara.structures import COV, fixed_beam

END_MOMENT, MIDSPAN = ux.frames.Moment("beam", 1), ux.frames.Deflection("beam", 0.5)
SAMPLES = 200
"""The report's."""
TRIALS = 200
INDICES: dict[str, tuple[Response, str]] = {
    "End moment": (END_MOMENT, "2.53"),
    "Midspan deflection": (MIDSPAN, "2.83"),
}


def cantilever_movements() -> Result:
    """The mean deflections and slopes at the tip of the released beam, eq. 4.23."""
    redundants = [ux.frames.Reaction("right", "y"), ux.frames.Reaction("right", "moment")]
    field = ux.frames.Field(COV, "rational", 1)
    found = ux.frames.flexibility_method(fixed_beam(), field, redundants=redundants)
    # The report's redundants act the other way, which turns the sign of the gaps alone.
    gaps, flexibility = -found.gaps, found.flexibility
    return Result(
        printed=[
            Printed("Deflection under the load", "1/8", gaps[0]),
            Printed("Slope under the load", "1/6", gaps[1]),
            Printed("Deflection under B1 = 1", "1/3", flexibility[0, 0]),
            Printed("Slope under B1 = 1", "1/2", flexibility[1, 0]),
            Printed("Deflection under B2 = 1", "1/2", flexibility[0, 1]),
            Printed("Slope under B2 = 1", "1/1", flexibility[1, 1]),
        ]
    )


def safety_indices(ratios: tuple[float, ...]) -> Result:
    """The index for a limit three standard deviations above the mean, at each b/L."""
    rows: list[list[Cell]] = []
    printed = []
    for name, (response, digits) in INDICES.items():
        cases = list(itertools.product(("rational", "gaussian"), ratios))
        found = np.array([_indices(response, ux.frames.Field(COV, *case)) for case in cases])
        rows += [[name, *case, *row] for case, row in zip(cases, found.tolist(), strict=True)]
        reason = (
            f"{name}: the report gives neither the correlation nor b/L. Over both correlations and "
            f"b/L from {ratios[0]:g} to {ratios[-1]:g} the index is {found[:, 0].min():.2f} to "
            f"{found[:, 0].max():.2f}, and ours is the least. If the limit was set from the "
            f"report's {SAMPLES} samples, one trial in 20 gives {found[:, 1].min():.2f} or less in "
            "the worst case, so sampling can account for the difference. The report does not say "
            "how it set the limit."
        )
        printed.append(Printed(f"Safety index, {name.lower()}", digits, found[:, 0].min(), reason))
    columns = {
        "response": "Response",
        "correlation": "Correlation",
        "b_over_span": "b/L",
        "index": "Safety index",
        "sampled_limit_low": "Limit from samples: 5%",
        "sampled_limit_high": "95%",
    }
    return Result(columns, rows, printed=printed)


def _indices(response: Response, field: ux.frames.Field) -> list[float]:
    """For the first-order limit, then for a low and a high one of many limits set from samples."""
    problem = fixed_beam(), field, response
    first = ux.frames.statistics(*problem)
    values = ux.frames.statistics(*problem, "monte_carlo", samples=TRIALS * SAMPLES).values
    assert values is not None
    trials = np.abs(values).reshape(TRIALS, SAMPLES)
    sampled = np.quantile(trials.mean(axis=1) + 3 * trials.std(axis=1, ddof=1), [0.05, 0.95])
    limits = [abs(first.nominal) + 3 * first.std, *sampled]
    return [ux.frames.reliability(*problem, limit, samples=0).beta for limit in limits]
