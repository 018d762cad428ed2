import shutil
from pathlib import Path

import pytest

import upcross.generated
from upcross.derivations import catalogue, oscillator

KERNELS = Path(upcross.generated.__file__).parent


@pytest.fixture
def one_topic(monkeypatch):
    monkeypatch.setattr(catalogue, "TOPICS", {"The linear oscillator": oscillator})


def test_check_shows_the_difference_and_generate_mends_it(command, one_topic, tmp_path):
    for name in ("__init__.py", "oscillator.py"):
        shutil.copy(KERNELS / name, tmp_path)
    edited = tmp_path / "oscillator.py"
    edited.write_text(edited.read_text().replace("x0 = 2.0 * q12", "x0 = 2.5 * q12"))
    (tmp_path / "orphan.py").write_text("x = 1\n")

    status, out, _ = command("generate", "--check", "--out", tmp_path)
    assert status == 1
    for line in ("-    x0 = 2.5 * q12", "+    x0 = 2.0 * q12", "orphan", "no file support.py"):
        assert line in out
    assert "2.5 * q12" in edited.read_text()

    assert command("generate", "--out", tmp_path)[0] == 0
    assert not (tmp_path / "orphan.py").exists()
    assert edited.read_bytes() == (KERNELS / "oscillator.py").read_bytes()
    assert command("generate", "--check", "--out", tmp_path)[0] == 0


def test_a_folder_of_other_code_is_left_alone(command, one_topic, tmp_path):
    (tmp_path / "thesis.py").write_text("years_of_work = 4\n")
    status, _, error = command("generate", "--out", tmp_path)
    assert (status, [path.name for path in tmp_path.iterdir()]) == (2, ["thesis.py"])
    assert "did not write" in error
