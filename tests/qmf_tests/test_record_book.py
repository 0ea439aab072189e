import json
import runpy
import shlex
from pathlib import Path

import pytest
from reference import SIX, reference_metrics, reference_ratios

import qmfdesign

BOOK = Path(__file__).parents[2] / "designs"


@pytest.mark.parametrize("path", sorted(BOOK.glob("*/*.json")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_record_is_what_it_claims(path):
    claims = json.loads(path.read_text())
    ratios = reference_ratios(claims["taps"], qmfdesign.load(path.stem).taps)
    assert claims["ratios"] == pytest.approx(ratios, rel=1e-8)
    for name, value in reference_metrics(claims["taps"]).items():
        assert claims["metrics"][name] == pytest.approx(value, rel=1e-8, abs=0)
    assert claims["feasible"] and ratios["E_r"] < 1 and all(ratios[name] <= 1 for name in SIX)
    assert claims["search"]["command"].startswith(f"qmfdesign improve {path.stem} ")
    if path.parent.name != "real":
        terms, bits = int(path.parent.name[0]), 15 if path.parent.name.endswith("15-bits") else 22
        fixed = claims["fixed"]
        assert claims["taps"] == [n / 2**bits / fixed["scale"] for n in fixed["integers"]]
        assert all(abs(n) < 2**bits and (abs(n) ^ 3 * abs(n)).bit_count() <= terms for n in fixed["integers"])


def test_the_table_is_current_and_every_filter_has_a_record():
    assert (BOOK / "README.md").read_text().endswith(runpy.run_path(BOOK / "build.py")["table"]())
    assert {path.stem for path in BOOK.glob("real/*.json")} == set(qmfdesign.catalog())


def test_a_records_command_makes_it_again(run):
    record = qmfdesign.load(BOOK / "real/johnston-24d.json")
    again = json.loads(run(*shlex.split(record.search.command)[1:], "--json").out)
    assert again["ratios"]["E_r"] == pytest.approx(record.ratios["E_r"], abs=1e-5)
