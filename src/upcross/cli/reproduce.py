"""`upcross reproduce`: a paper's tables and figures, recomputed."""

import json
import sys
import textwrap
from dataclasses import replace
from importlib import import_module
from typing import Annotated

import typer

from upcross.arguments import choice
from upcross.cli.output import AsJson, Out, collected_warnings, print_table
from upcross.files import write_files
from upcross.io.tables import Cell
from upcross.progress import with_progress
from upcross.reproduce.exhibits import Paper, Result
from upcross.reproduce.report import Report

PAPERS = ("jeong", "amin", "kameda", "kardara", "risk")
"""The modules of `upcross.reproduce` that hold a paper."""


def reproduce(
    paper: Annotated[str, typer.Argument(help=f"One of {', '.join(PAPERS)}.", show_default=False)],
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Recompute a paper's tables and figures, beside its own numbers.

    It takes up to about a minute. --out adds a CSV file for each table and figure, and the figures.

    \b
    upcross reproduce kardara
    """
    name = choice("the paper", paper.lower(), PAPERS)
    source: Paper = import_module(f"upcross.reproduce.{name}").paper()
    with collected_warnings() as cautions:
        results = [
            (exhibit, exhibit.compute() if exhibit.compute else Result())
            for exhibit in with_progress(source.exhibits, "Recomputing")
        ]
    report = Report(name, source, results)
    tables = [report.contents(), report.comparison(), *report.tables(False), *report.tables(True)]
    stored = {"paper": source.citation, "warnings": cautions}
    document = json.dumps(stored | {table.name: table.to_json() for table in tables}, indent=2)
    notes = [f"Warning: {caution}" for caution in cautions]
    if out:
        files = {f"{table.name}.csv": table.to_csv() for table in tables} | report.figures()
        write_files(out, files | {f"{name}.json": document.encode()})
        notes.append(f"Wrote {len(files) + 1} files in {out}; {name}_contents.csv is their index")
    if as_json:
        print(document)
    else:
        _print_report(report)
    for note in notes:
        print(note, file=sys.stderr)


def _print_report(report: Report) -> None:
    print(_wrapped(report.paper.citation), _wrapped(report.paper.note), sep="\n\n", end="\n\n")
    for exhibit, result in report.results:
        print(_wrapped(f"{exhibit.label}. {exhibit.subject} [{exhibit.status}]"))
        if remarks := " ".join(filter(None, [*exhibit.caveats, exhibit.note, *result.findings])):
            print(_wrapped(remarks, indent=4))
    for table in report.tables(of_figures=False):
        print()
        print_table(table)
    if any(result.printed for _, result in report.results):
        print()
        _print_comparison(report)


def _print_comparison(report: Report) -> None:
    """The reasons are too long for a column, so they follow as numbered notes."""
    table = report.comparison()
    reasons = list(dict.fromkeys(filter(None, table.column("reason"))))
    digits = [number.digits for _, result in report.results for number in result.printed]
    rows: list[list[Cell]] = []
    for printed, row in zip(digits, table.rows, strict=True):
        exhibit, quantity, _, ours, difference, reason = row
        verdict = f"note {reasons.index(reason) + 1}" if reason else "agrees"
        rows.append([exhibit, quantity, printed, f"{ours:.5g}", f"{difference:+.2g}", verdict])
    print_table(replace(table, rows=rows))
    for index, reason in enumerate(reasons, start=1):
        print(f"\n{_wrapped(f'Note {index}. {reason}')}")


def _wrapped(text: str, indent: int = 0) -> str:
    return textwrap.indent(textwrap.fill(text, 100 - indent), " " * indent)
