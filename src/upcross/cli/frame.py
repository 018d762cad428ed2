"""`upcross frame`: the scatter of a frame's responses, from a study file."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

import upcross as ux
from upcross.cli.examples import example_of
from upcross.cli.output import AsJson, Out, collected_warnings, report
from upcross.errors import ConvergenceError, InputError, warn_of_accuracy
from upcross.io.tables import Cell, Table
from upcross.progress import with_progress

if TYPE_CHECKING:
    from upcross.frames.member_diagrams import Diagrams
    from upcross.frames.response_statistics import Statistics
    from upcross.io.frame_study import Study

RATIOS = np.geomspace(0.01, 100, 41).tolist()
"""The values of b / L in the figure of scatter against correlation length."""

_SAFETY = {
    "limit": "Limit",
    "beta": "FORM index",
    "probability": "Probability",
    "sampled_beta": "Sampled index",
    "sampled_probability": "Sampled probability",
}


def frame(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY.toml", exists=True, help="The frame and its fields.")
    ],
    as_json: AsJson = False,
    out: Out = None,
    example: Annotated[bool, example_of("portal.toml")] = False,
) -> None:
    """Scatter and safety of a frame with random flexibility.

    \b
    upcross frame --example > portal.toml
    upcross frame portal.toml
    """
    from upcross.io.frame_study import read_study

    plan = read_study(study)
    with collected_warnings() as cautions:
        try:
            table = _table(plan)
        except InputError as error:
            raise InputError(f"{study}: {error}") from None
    report(table, cautions, as_json, out, lambda: _files(plan))
    indices = zip(plan.responses, table.column("beta"), strict=True) if plan.limits else []
    if any(name in plan.limits and np.isnan(beta) for name, beta in indices):
        raise typer.Exit(1)


def _table(study: "Study") -> Table:
    results = ux.frames.statistics(
        study.frame,
        study.fields,
        list(study.responses.values()),
        study.method,
        samples=study.samples,
        seed=study.seed,
    )
    rows: list[list[Cell]] = [
        [name, each.nominal, each.mean, each.std, _cov(each)]
        for name, each in zip(study.responses, results, strict=True)
    ]
    columns = {"response": "Response", "nominal": "Nominal", "mean": "Mean"}
    columns |= {"std": "Deviation", "cov": "COV"}
    if study.limits:
        columns |= _SAFETY
        for row in with_progress(rows, "Seeking design points"):
            row += _safety(study, str(row[0]))
    about: dict[str, Cell] = {"title": study.title, "method": study.method}
    how = "second-order means and first-order deviations"
    if study.method == "monte_carlo":
        about["indefinite_samples"] = results.indefinite
        how = (
            f"Monte Carlo with {study.samples} samples, {results.indefinite} not positive definite"
        )
    if study.method == "monte_carlo" or study.limits:
        about |= {"samples": study.samples, "seed": study.seed}
    title = f"{study.title}\nIn the study's units; {how}"
    return Table("frame", title, columns, rows, about)


def _cov(result: "Statistics") -> Cell:
    return np.nan if result.cov is None else result.cov


def _safety(study: "Study", name: str) -> list[Cell]:
    if name not in study.limits:
        return [np.nan] * len(_SAFETY)
    problem = study.frame, study.fields, study.responses[name], study.limits[name]
    try:
        with collected_warnings() as cautions:
            found = ux.frames.reliability(*problem, samples=study.samples, seed=study.seed)
    except ConvergenceError as error:
        # The other results still stand, so they are shown before the command fails.
        warn_of_accuracy(f"{name} has no safety index: {error}")
        return [study.limits[name], *[np.nan] * (len(_SAFETY) - 1)]
    for caution in cautions:
        warn_of_accuracy(f"{name}: {caution}")
    return [study.limits[name], *(getattr(found, key) for key in list(_SAFETY)[1:])]


def _files(study: "Study") -> dict[str, bytes]:
    from upcross.frames.member_diagrams import most_points
    from upcross.plots.frames import diagram_figure, frame_figure, sweep_figure

    # The table has already warned of the same frame and fields.
    with warnings.catch_warnings(action="ignore", category=ux.AccuracyWarning):
        points = min(21, most_points(len(study.frame.members)))
        diagrams, sweep = (
            ux.frames.diagrams(study.frame, study.fields, points=points),
            _sweep(study),
        )
    return {
        "diagrams.csv": _diagram_table(diagrams).to_csv(),
        "sweep.csv": sweep.to_csv(),
        "frame.png": frame_figure(study.title, study.frame),
        "diagrams.png": diagram_figure(study.title, study.frame, diagrams),
        "sweep.png": sweep_figure(sweep),
    }


def _sweep(study: "Study") -> Table:
    """First-order scatter when every field has the length b. L is the longest member's length."""
    longest = max(member.length for member in study.frame.members.values())
    rows: list[list[Cell]] = []
    for ratio in with_progress(RATIOS, "Varying the correlation length"):
        changed = {
            each: replace(each, length=ratio * longest) for each in set(study.fields.values())
        }
        fields = {name: changed[each] for name, each in study.fields.items()}
        results = ux.frames.statistics(study.frame, fields, list(study.responses.values()))
        pairs = zip(study.responses, results, strict=True)
        rows += [[name, ratio, each.std, _cov(each)] for name, each in pairs]
    columns = {
        "response": "Response",
        "b_over_l": f"Correlation length b / L, with L = {longest:g}",
        "std": "Standard deviation (the nominal value is zero)",
        "cov": "Coefficient of variation, to first order",
    }
    return Table("sweep", study.title, columns, rows)


def _diagram_table(diagrams: "Diagrams") -> Table:
    arrays = {"at": diagrams.at} | {
        f"{quantity}_{part}": getattr(getattr(diagrams, quantity), part)
        for quantity in ("moment", "deflection")
        for part in ("nominal", "mean", "std")
    }
    by_member = zip(diagrams.members, np.stack([*arrays.values()], axis=-1).tolist(), strict=True)
    rows = [[str(name), *point] for name, points in by_member for point in points]
    return Table("diagrams", "Diagrams", {key: key for key in ["member", *arrays]}, rows)
