"""Every family, with each kind of budget and each objective, gives a design that reopens, or a refusal."""

from functools import cache
from itertools import zip_longest

import pytest

import qmfdesign
from qmfdesign import InputError
from qmfdesign._families import FAMILIES
from qmfdesign._families.catalog import entries
from qmfdesign._report import design as report
from qmfdesign._search.designer import designer_of

BUDGETS = [
    {"terms": 3}, {"bits": 9, "power_of_two_scale": True}, {"q15": True}, {"total_terms": 30},
    {"fewest_terms": True}, {"adders": 24}, {"fewest_adders": True},
]  # fmt: skip
# Kinds of bank within a family that have a search of their own.
VARIANTS = {
    "low delay": {"stopband_edge": 0.8, "attenuation": 25, "taps": 8, "delay": 3},
    "exact cosine": {"channels": 3, "attenuation": 12, "taps": 6, "perfect": True},
    "low-delay cosine": {"channels": 3, "attenuation": 15, "taps": 10, "delay": 6},
}
COMMANDS = ["improve", "design"]
KINDS = [*FAMILIES, *VARIANTS]
# Where the family's name, an edge and an attenuation are not a request that it takes.
REQUESTS = {"cosine": {"channels": 3, "attenuation": 25, "taps": 12}, "dft": {"channels": 4, "hop": 2, "delay": 3}}
# The searches are cut short: it is their start and their end that differ between the combinations.
QUICK = {"restarts": 0, "workers": 1, "time_limit": 0.02}


def request_for(kind):
    usual = {"stopband_edge": 0.8, "attenuation": 25}
    return VARIANTS.get(kind) or {"family": kind, **REQUESTS.get(kind, usual)}


@cache
def source_for(kind):
    if kind in ("cosine", *VARIANTS):
        return qmfdesign.design(**request_for(kind), restarts=0)
    if kind == "dft":
        return qmfdesign.load([1, 3, 5, 5, 3, 1], channels=4, hop=2)
    return qmfdesign.load(min((e for e in entries().values() if e.family == kind), key=lambda e: len(e.taps)).name)


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("kind", KINDS)
def test_every_budget_and_objective(kind, command, tmp_path):
    source = source_for(kind)
    objectives = source.metrics.COMPARED if command == "improve" else designer_of(source.bank_family).objectives

    def is_made(options):
        try:
            if command == "improve":
                result = qmfdesign.improve(source, **options, **QUICK)
            else:
                result = qmfdesign.design(**request_for(kind), **options, **QUICK)
        except InputError:
            return False
        assert report.describe(result) + report.advice(result), options
        result.save(tmp_path / "a.json")
        assert qmfdesign.load(tmp_path / "a.json").to_dict() == result.to_dict(), options
        assert result.fixed is not None or not options.keys() - {"minimize"}, options
        return True

    assert is_made({})
    # The two commands share out the budgets. Each is paired with one objective, differently for each kind of bank.
    turn = KINDS.index(kind) % len(BUDGETS)
    budgets = (BUDGETS[turn:] + BUDGETS[:turn])[COMMANDS.index(command) :: 2]
    goals = [{"minimize": name} for name in objectives]
    for budget, goal in zip_longest(budgets, goals, fillvalue={}):
        if not is_made(budget | goal) and budget and goal:  # The refusal of one must not hide the other.
            is_made(budget)
            is_made(goal)
