"""The papers' methods on filters, against Table 7 of Wah, Wang, Shang and Wu (2000)."""

import pytest

import qmfdesign

TABLE_7 = {
    "16a": 0.990, "16b": 0.995, "16c": 0.826, "24b": 0.966, "24c": 0.910, "24d": 0.789, "32c": 0.959,
    "32d": 0.870, "32e": 0.735, "48c": 0.793, "48d": 0.948, "48e": 0.852, "64d": 0.784, "64e": 0.845,
}  # fmt: skip


@pytest.mark.parametrize("name", TABLE_7)
def test_one_descent_matches_the_paper(name):
    design = qmfdesign.improve(name, method="lagrangian", paper_bounds=True)
    assert design.feasible and design.ratios["E_r"] <= TABLE_7[name] and design.search.method == "lagrangian"


def test_novel_finds_the_better_basin_of_24d():
    design = qmfdesign.improve("24d", method="novel", paper_bounds=True, restarts=24)
    assert design.feasible and design.ratios["E_r"] <= 0.754


def test_a_ripple_can_be_the_objective():
    ours, sqp = (qmfdesign.improve("32e", minimize="delta_s", method=m, restarts=0) for m in ("lagrangian", "sqp"))
    assert ours.feasible and ours.ratios["delta_s"] == pytest.approx(sqp.ratios["delta_s"], abs=1e-4)


def test_the_command_records_its_method_and_refuses_restarts(run):
    done = run("improve", "16c", "--method", "lagrangian", "--weights", "static", "--json")
    assert done.status == 0 and "--method lagrangian --weights static" in done.out
    assert run("improve", "16c", "--method", "lagrangian", "--restarts", 3).status == 2
