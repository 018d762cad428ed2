"""The Python examples of each page run in order, and what they say they print is printed."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(p.read_text("utf-8"))
]


@pytest.mark.filterwarnings("ignore::upcross.AccuracyWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    scope = {}
    for number, (code, output) in enumerate(BLOCK.findall(page.read_text("utf-8"))):
        script = tmp_path / f"example_{number}.py"
        script.write_text(code, "utf-8")
        scope = runpy.run_path(script, scope)
        printed = capsys.readouterr().out
        assert not output or printed == output


def test_the_readme_quotes_the_derivation_and_its_kernel():
    quotes = re.findall(
        r"^```py title=(\S+)\n(.*?)^```", (ROOT / "README.md").read_text("utf-8"), re.S | re.M
    )
    assert len(quotes) == 2
    for path, quote in quotes:
        assert quote in (ROOT / path).read_text("utf-8")
