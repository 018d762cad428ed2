"""A paper's exhibits, computed and gathered into tables and figures."""

from dataclasses import dataclass

from upcross.io.tables import Cell, Table
from upcross.reproduce.exhibits import Exhibit, Paper, Result

UNEXPLAINED = "We know of no reason for this difference."


@dataclass(frozen=True)
class Report:
    """The `results` for `paper`, one for each exhibit. `name` begins the name of every file."""

    name: str
    paper: Paper
    results: list[tuple[Exhibit, Result]]

    def contents(self) -> Table:
        """Every exhibit, how far it is reproduced, and what it shows."""
        rows: list[list[Cell]] = [["All", self.paper.citation, "", "", self.paper.note, ""]]
        rows += [
            [e.label, e.subject, e.status, " ".join(e.caveats), e.note, " ".join(result.findings)]
            for e, result in self.results
        ]
        columns = {
            "exhibit": "Exhibit",
            "subject": "Subject",
            "status": "Status",
            "caveats": "Caveats",
            "note": "Note",
            "findings": "Findings",
        }
        return Table(f"{self.name}_contents", self.paper.citation, columns, rows)

    def comparison(self) -> Table:
        """Every printed number beside ours, with the reason where they differ."""
        rows: list[list[Cell]] = [
            [
                exhibit.label,
                number.quantity,
                number.value,
                float(number.ours),
                number.difference,
                "" if number.agrees else number.reason or UNEXPLAINED,
            ]
            for exhibit, result in self.results
            for number in result.printed
        ]
        columns = {
            "exhibit": "Exhibit",
            "quantity": "Quantity",
            "printed": "Printed",
            "ours": "Ours",
            "difference": "Difference",
            "reason": "Reason",
        }
        return Table(f"{self.name}_printed", "The printed numbers beside ours", columns, rows)

    def tables(self, of_figures: bool) -> list[Table]:
        """The rows of each exhibit that is a figure, or of each that is not."""
        return [
            Table(f"{self.name}_{exhibit.name}", _title(exhibit), result.columns, result.rows)
            for exhibit, result in self.results
            if result.rows and bool(result.draw) == of_figures
        ]

    def figures(self) -> dict[str, bytes]:
        """The PNG files, by name."""
        return {
            f"{self.name}_{exhibit.name}.png": result.draw(_title(exhibit))
            for exhibit, result in self.results
            if result.draw
        }


def _title(exhibit: Exhibit) -> str:
    return "\n".join([f"{exhibit.label}. {exhibit.subject}", *exhibit.caveats])
