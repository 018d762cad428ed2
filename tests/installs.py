"""Installed copies work outside the checkout. This downloads packages: `make check-installs`."""

import json
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def repository(_):
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, repository])
def test_an_installed_copy(source, tmp_path):
    venv.create(tmp_path / "env")
    install = ["--python", tmp_path / "env", "install", "--constraint", ROOT / "constraints.txt"]
    subprocess.run([*PIP, *install, source(tmp_path)], check=True)

    def upcross(arguments):
        command = [tmp_path / "env/bin/upcross", *arguments.split()]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    for arguments in ("generate --check", "verify"):
        run = upcross(arguments)
        assert run.returncode == 0, run.stdout + run.stderr
    run = upcross(
        "damage --target rg160 --pga 0.5 --damping 0.02 --period 1 --duration 10 --ductility 3 "
        "--method mason_iwan --json --out results"
    )
    assert json.loads(run.stdout)["rows"][0]["expected_damage"] == pytest.approx(0.14756, rel=1e-4)
    assert upcross("frame --example").stdout == (ROOT / "examples/portal.toml").read_text()
    (tmp_path / "study.toml").write_text(upcross("risk --example").stdout)
    run = upcross("risk study.toml --route pseudo_dynamic --json --checkpoint cells")
    assert json.loads(run.stdout)["rows"][0]["yearly_probability"] == pytest.approx(6.72e-4, 1e-2)
    run = upcross("risk study.toml --scheduler inproc://none")
    assert (run.returncode, "needs Dask" in run.stderr) == (2, True)
    assert "installed copy" in upcross("generate").stderr

    (kernel,) = (tmp_path / "env").glob("lib/*/site-packages/upcross/generated/damage.py")
    kernel.write_text(kernel.read_text().replace("return rho + 1.0", "return rho + 2.0"))
    run = upcross("generate --check")
    assert run.returncode == 1
    assert "-        return rho + 2.0" in run.stdout
