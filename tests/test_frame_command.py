"""`upcross frame`, on the examples and on files with faults."""

import json
from pathlib import Path

import pytest

from frame_cases import GABLE_FIELDS, gable
from upcross.frames import Reaction, statistics

EXAMPLES = Path(__file__).parents[1] / "examples"
BEAM = (EXAMPLES / "fixed_beam.toml").read_text()

GABLE = r"""
version = 1
title = 'A $\gable$'
field = { cov = 0.1, correlation = "gaussian", length = 9 }
loads = [{ node = "b", fx = 1.5, moment = 0.8 }, { node = "f", fx = -0.3, fy = -2 }]
point_loads = [
  { member = "bc", at = 0.25, force = 2 },
  { member = "df", at = 0.75, fx = 0.6, fy = -1 },
]
analysis = { method = "monte_carlo", samples = 500, seed = 7 }
[member_fields]
ab = { correlation = "rational", length = 2 }
bc = { cov = 0.15, correlation = "exponential", length = 1.5 }
dc = { cov = 0.05, length = 0.4 }
de = { cov = 0 }
tie = { correlation = "exponential", length = 3 }
[nodes]
a = { x = 0, y = 0, support = "fixed" }
b = { x = 0.5, y = 4 }
c = { x = 4, y = 6 }
d = { x = 8, y = 4.5 }
e = { x = 8, y = 0, support = "pinned" }
f = { x = 12, y = 4, support = "roller" }
[members]
ab = { start = "a", end = "b", EI = 3, load = 0.4 }
bc = { start = "b", end = "c", EI = 2, weight = 1.1 }
dc = { start = "d", end = "c", EI = 2.5, load = -0.7, hinges = "end" }
de = { start = "d", end = "e", EI = 4, EA = 30 }
df = { start = "d", end = "f", EI = 1.5, load = 0.5 }
tie = { start = "b", end = "d", EI = 0.5, load = 0.1, EA = 5, hinges = ["start", "end"] }
[responses]
'=$\base$' = { kind = "reaction", node = "a", direction = "moment" }
"""


@pytest.fixture
def rows(command):
    def run(path, *flags):
        status, output, errors = command("frame", path, "--json", *flags)
        assert status == 0, errors
        return {row["response"]: row for row in json.loads(output)["rows"]}

    return run


def test_the_fixed_beam(rows):
    deflection, end, middle = rows(EXAMPLES / "fixed_beam.toml").values()
    assert (deflection["nominal"], end["nominal"]) == pytest.approx((1 / 384, -1 / 12))
    assert (deflection["cov"], end["cov"]) == pytest.approx((0.06444, 0.03738), abs=1e-5)
    assert (deflection["beta"], end["beta"]) == pytest.approx((3.0190, 2.6575), abs=2e-4)
    assert middle["beta"] is None


def test_the_portal(rows):
    found = [row["cov"] for row in rows(EXAMPLES / "portal.toml").values()]
    assert found[:3] == pytest.approx([0.04288, 0.06597, 0.07338], abs=1e-5)


def test_the_two_storey_frame(rows, command):
    found = rows(EXAMPLES / "two_storey.toml")
    assert found["floor deflection"]["cov"] == pytest.approx(0.06343, abs=1e-5)
    assert found["floor midspan moment"]["cov"] == pytest.approx(0.02925, abs=1e-5)
    assert found["roof sway"]["cov"] is None
    last = command("frame", EXAMPLES / "two_storey.toml")[1].splitlines()[-1]
    assert last.split() == ["roof", "sway", "0", "0", "0.0003534"]


def test_every_key_reaches_the_solver_and_every_file_is_written(rows, tmp_path):
    (tmp_path / "gable.toml").write_text(GABLE)
    (found,) = rows(tmp_path / "gable.toml", "--out", tmp_path).values()
    problem = gable(), GABLE_FIELDS, Reaction("a", "moment")
    expected = statistics(*problem, "monte_carlo", samples=500, seed=7)
    assert (found["mean"], found["std"]) == pytest.approx((expected.mean, expected.std), rel=1e-12)
    for name in ("frame", "diagrams", "sweep"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "frame.csv").read_text().splitlines()[1].startswith("'=")
    first = (tmp_path / "diagrams.csv").read_text().splitlines()[1].split(",")
    assert float(first[2]) == pytest.approx(-expected.nominal)
    assert len((tmp_path / "sweep.csv").read_text().splitlines()) == 42


def test_a_limit_out_of_reach_fails_after_the_table(command, tmp_path):
    (tmp_path / "far.toml").write_text(BEAM.replace("at = 0.5 }", "at = 0.5, limit = 9 }"))
    status, output, errors = command("frame", tmp_path / "far.toml")
    assert status == 1
    assert "3.019" in output
    assert "midspan moment has no safety index" in errors


def test_encoding_and_letter_case_do_not_matter(rows, tmp_path):
    text = BEAM.replace("[field]", "[Field]").replace("EI", "ei").replace('"fixed"', "“Fixed”")
    (tmp_path / "beam.toml").write_text(text, "utf-16", newline="\r\n")
    assert rows(tmp_path / "beam.toml") == rows(EXAMPLES / "fixed_beam.toml")


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("version = 1", "", "has no version"),
        ("version = 1", "version = 2", "has version 2"),
        ("length =", "lenght =", "field: unknown key 'lenght'; did you mean length?"),
        ("load = 1", "laod = 1", "members.beam: unknown key 'laod'"),
        ("[responses]", "[response]", "did you mean responses?"),
        ("load = 1", "load = 1e300", "members.beam.load: a load must be above"),
        ("load = 1", "ei = 2", "given twice"),
        ("cov = 0.1", "cov = 0,1", "write decimals with a point"),
        ("cov = 0.1", "", "field: give cov"),
        ("EI = 1, ", "", "members.beam.EI is missing"),
        ("EI = 1", 'EI = "1 kNm2"', "members.beam.EI is '1 kNm2', but must be a number"),
        ("EI = 1", "EI = nan", "must be finite"),
        ("x = 1", "x = 0", "member 'beam' has zero length"),
        ('end = "right"', 'end = "rihgt"', "unknown node 'rihgt'; did you mean 'right'?"),
        ('"fixed"', '"roller"', "mechanism"),
        ("at = 1,", "node = 1,", "responses.end moment: a moment takes at and member"),
        ("limit = 0.0926788", "limit = 0", "limit is 0, but must be greater than 0"),
        ("[nodes]", "[member_fields.baem]\ncov = 0\n[nodes]", "unknown member 'baem'"),
        ("[nodes]", "[[loads]]\nfx = 1\n[nodes]", "loads no. 1.node is missing"),
    ],
)
def test_a_fault_is_named_and_nothing_is_written(command, tmp_path, right, wrong, message):
    (tmp_path / "study.toml").write_text(BEAM.replace(right, wrong))
    status, output, errors = command("frame", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert (status, output) == (2, "")
    assert message in errors
    assert "study.toml" in errors
    assert not (tmp_path / "out").exists()


def test_a_narrow_terminal_breaks_no_number(command, monkeypatch):
    study = EXAMPLES / "portal.toml"
    piped = command("frame", study)[1]
    monkeypatch.setenv("COLUMNS", "60")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    narrow = command("frame", study)[1]
    assert max(map(len, narrow.splitlines()[2:])) <= 60 < max(map(len, piped.splitlines()[2:]))
    words = [{word for word in text.split() if "─" not in word} for text in (narrow, piped)]
    assert words[0] == words[1]
