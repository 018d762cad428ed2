import csv
import json
from contextlib import nullcontext

import pytest

import upcross as ux
from upcross.io.tables import Table
from upcross.plots.design import psd_figure

RG160 = ["--target", "rg160", "--pga", 0.5]
DAMAGE = ["damage", *RG160, "--period", 1]
PSD = ["psd", *RG160, "--duration", 20]
QUICK = [*PSD, "--local-white", "--frequency", 1]


def test_psd_gives_the_same_numbers_in_every_form(command, tmp_path):
    flags = ["--damping", 0.02, "--method", "mason_iwan", "--frequency", 9, "--frequency", 0.25]
    status, out, error = command(
        "psd", *RG160, "--duration", 10, *flags, "--local-white", "--json", "--out", tmp_path
    )
    result = json.loads(out)
    assert status == 0
    assert result["rows"][0]["psd_m2_s3"] == pytest.approx(0.0839537, rel=4e-5)
    assert result["rows"][1]["target_psa_g"] == pytest.approx(0.5 * 3.54)
    assert result["warnings"][0] in error
    assert json.loads((tmp_path / "psd.json").read_text()) == result
    with (tmp_path / "psd.csv").open() as file:
        assert [{k: float(v) for k, v in r.items()} for r in csv.DictReader(file)] == result["rows"]
    assert (tmp_path / "psd.png").read_bytes().startswith(b"\x89PNG")


def test_psd_fits_the_whole_band_of_the_target_whatever_is_printed(command, tmp_path):
    (tmp_path / "site.csv").write_text("Period (s),Sa (g)\n1,0.6\n2,0.3\n")
    flags = ["--duration", 10, "--mean", "--frequency", 0.7, "--json", "--out", tmp_path]
    result = json.loads(command("psd", "--target", tmp_path / "site.csv", *flags)[1])
    (row,) = result["rows"]
    with pytest.warns(ux.AccuracyWarning) if result["warnings"] else nullcontext():
        fit = ux.consistent_psd(
            ux.read_target(tmp_path / "site.csv"), ux.envelopes.Jennings(10), confidence="mean"
        )
    assert row["psd_m2_s3"] == pytest.approx(fit.psd(0.7), rel=0.02)
    assert row["achieved_psa_g"] == pytest.approx(fit.achieved.psa(1 / 0.7) / ux.G, rel=0.002)


def test_damage_against_duration(command, tmp_path):
    flags = ["--damping", 0.02, "--method", "mason_iwan", "--ductility", 3, "--duration", 10]
    status, out, _ = command(*DAMAGE, *flags, "--out", tmp_path)
    assert status == 0
    (steel,) = (line.split() for line in out.splitlines() if line.startswith("steel"))
    assert steel[-2:] == ["0.1476", "7.81"]
    assert {p.name for p in tmp_path.iterdir()} == {"damage.csv", "damage.json", "damage.png"}


def test_a_file_and_a_code_spectrum_agree(command, tmp_path):
    (tmp_path / "site.csv").write_text("Period (s);Sa (g)\n0,5;1,2\n1;0,6\n2;0,3\n")
    flags = ["--period", 1.5, "--yield-displacement", 0.1, "--law", "3:200", "--json"]
    code = ["--target", "asce7", "--sds", 1.5, "--sd1", 0.6, "--long-period", 8]
    filed, coded = (
        [row["expected_damage"] for row in json.loads(command("damage", *t, *flags)[1])["rows"]]
        for t in (["--target", tmp_path / "site.csv"], code)
    )
    assert filed == pytest.approx(coded, rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([*PSD, "--damping", 5], "0.05 for 5%"),
        ([*PSD, "--confidence", 84], "0.841"),
        ([*PSD, "--mean", "--confidence", 0.5], "either --mean or --confidence"),
        ([*PSD, "--pga", "nan"], "--pga must be finite"),
        ([*PSD, "--pga", 490], "give it in g"),
        ([*PSD, "--ground", "B"], "--ground cannot be used with rg160"),
        ([*PSD, "--envelope", "square"], "--envelope must be one of"),
        (["psd", "--target", "eurocode8", "--duration", 9], "needs --pga and --ground"),
        (["psd", "--target", "absent.csv", "--duration", 9], "neither a file nor"),
        (DAMAGE, "either --ductility or --yield-displacement"),
        ([*DAMAGE, "--ductility", 2, "--law", "timber"], "--law must be"),
        ([*DAMAGE, "--ductility", 2, "--duration", -1], "--duration must be above 0"),
    ],
)
def test_bad_input_gets_one_message_and_no_files(command, tmp_path, arguments, words):
    status, out, error = command(*arguments, "--out", tmp_path / "results")
    assert (status, out, len(error.splitlines())) == (2, "", 1)
    assert words in error
    assert not list(tmp_path.iterdir())


def test_files_are_written_whole_or_not_at_all(command, tmp_path):
    (tmp_path / "psd.png").mkdir()
    (tmp_path / "psd.csv").write_text("earlier")
    status, _, error = command(*QUICK, "--out", tmp_path)
    assert (status, (tmp_path / "psd.csv").read_text()) == (2, "earlier")
    assert "a folder has that name" in error
    assert "it is a file" in command(*QUICK, "--out", tmp_path / "psd.csv")[2]


def test_users_text_stays_text():
    assert Table("t", "", {"a": "", "b": ""}, [["=1+1", -2.0]]).to_csv() == b"a,b\n'=1+1,-2.0\n"
    columns = dict.fromkeys(["frequency_hz", "target_psa_g", "psd_m2_s3"], "")
    table = Table("psd", r"site $\notmath{$", columns, [[1.0, 1.0, 1.0], [2.0, ux.G, 3.0]])
    assert psd_figure(table).startswith(b"\x89PNG")
