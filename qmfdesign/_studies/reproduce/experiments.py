"""What the papers ran and printed, and the trials that repeat it."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any

# The papers' order of columns.
METRICS = ("E_r", "delta_p", "E_p", "delta_s", "E_s", "T_t")
DEFAULT = "our default"
ERROR, VIOLATION = "E_r ratio", "largest violation"
# The time of an iteration in Figure 15. The paper's is 1e-4, which gives the same path at a hundred times the cost.
INTERVAL = 1e-2


@dataclass(frozen=True)
class Trial:
    """One search against a catalogue filter.

    Attributes:
        label: The method, for the table.
        options: Keywords of `improve`.
        tuning: For a single run with the paper's own settings: the method's options in `optim` and, for integer taps,
            the "scale" and perhaps "max_evaluations".
        claimed: Whether the paper says that this search finds a dominating design, without printing it.
    """

    label: str
    baseline: str
    options: dict[str, Any] = field(default_factory=dict)
    tuning: dict[str, Any] | None = None
    claimed: bool = False

    @property
    def key(self) -> str:
        """Text that identifies the search, so that one that two experiments share is run once."""
        return repr((self.baseline, sorted(self.options.items()), self.tuning))


@dataclass(frozen=True)
class Case:
    """One published result, and our trials beside it.

    Attributes:
        published: The printed ratios, in the order of `METRICS`, as far as they are known.
        published_time: How long it took, with the unit.
        obstacle: Why the paper's own run cannot be repeated, if it cannot.
        x: Its place along the figure.
    """

    label: str
    baseline: str | None
    trials: tuple[Trial, ...]
    published: tuple[str, ...] = ()
    published_time: str = ""
    obstacle: str | None = None
    x: float = 0.0


@dataclass(frozen=True)
class Experiment:
    """A table or, if it has an `x_label`, a figure. With `curves`, that shows those of each trial's trajectory."""

    title: str
    cases: tuple[Case, ...]
    notes: tuple[str, ...]
    x_label: str | None = None
    curves: tuple[str, ...] = ()


@cache
def published() -> dict[str, dict[str, tuple[str, ...]]]:
    text = resources.files(__package__).joinpath("published.toml").read_text(encoding="utf-8")
    return {name: {key: tuple(row.split()) for key, row in rows.items()} for name, rows in tomllib.loads(text).items()}


def _integer_trials(baseline: str, **options: int) -> tuple[Trial, ...]:
    return Trial("DLM-QMF", baseline, {**options, "method": "dlm"}), Trial(DEFAULT, baseline, options)


def _table_7() -> Experiment:
    cases = []
    for name, row in published()["table-7"].items():
        trials = Trial("Lagrangian", name, {"method": "lagrangian"}), Trial(DEFAULT, name)
        cases.append(Case(name, name, trials, row[:6], f"{row[6]} min"))
    note = "Our Lagrangian descent runs in whitened coordinates, which the paper's did not."
    return Experiment("Wah et al. 2000, Table 7: the adaptive Lagrangian method, real taps", tuple(cases), (note,))


def _figure_15() -> Experiment:
    rules: dict[str, dict[str, Any]] = {
        "our rule": {},
        "static": {"adaptive": False},
        "paper's rule": {"rules": "published-qmf"},
    }

    def trial(label: str, name: str, **first_weight: float) -> Trial:
        return Trial(label, name, {"method": "lagrangian"}, rules[label] | first_weight)

    cases = []
    for name in "24d", "48e":
        for weight in 1e-4, 5e-5, 1e-5, 5e-6, 1e-6:
            trials = trial("our rule", name, weight=weight), trial("static", name, weight=weight)
            cases.append(Case(f"{name}, w = {weight:g}", name, trials))
        trials = trial("our rule", name, trial_time=1e-5), trial("paper's rule", name, trial_time=1e-5)
        cases.append(Case(f"{name}, w estimated", name, trials, published()["table-7"][name][:6]))
    notes = (
        "Each is one descent on the taps themselves, as in the paper. The estimate of w is that of its section 5.2, "
        f"as are its rule's constants, but an iteration lasts {INTERVAL:g} here and 0.0001 there.",
        "On 48e the paper's flow came to rest at t = 2.819, 1.577 and 7.608 with w = 1e-4, 1e-5 and 1e-6, and at "
        "0.142 with adaptive weights, which took 0.175 on 24d. The verdicts judge E_r, and not t.",
    )
    title = "Wah et al. 2000, Figures 8 to 11 and 15: static and adaptive weights, real taps"
    return Experiment(title, tuple(cases), notes, "time of the flow, t", (ERROR, VIOLATION))


def _figure_13() -> Experiment:
    tuning = {"scale": 0.9474, "weight": 1.0, **_ONE_TRACED_RUN}
    trials = tuple(
        Trial(label, "32d", {"terms": 6, "method": "dlm"}, tuning | {"rules": rules})
        for label, rules in (("our rule", "brisk"), ("paper's rule", "published"))
    )
    title = "Wah et al. 2000, Figure 13: one adaptive run of DLM-QMF, 6 terms a tap"
    case = Case("32d, w = 1", "32d", trials, ("0.836",), "190.8 min")
    note = "The paper's run oscillates, and then converges. Our rule also raises w when a run has come to rest."
    return Experiment(title, (case,), (note,), "round robin", (ERROR, VIOLATION, "weight"))


def _figure_5_4() -> Experiment:
    tuning = {"scale": _thesis_scale("32e"), "weight": 0.1, **_ONE_TRACED_RUN}
    trial = Trial("DLM-QMF", "32e", {"terms": 6, "method": "dlm"}, tuning, claimed=True)
    note = (
        "In the thesis the violation falls to about 1e-5, and (5.16) makes the multiplier jump three times. It gives "
        "no settings for this run, so the scale and the 6 terms are those of its Table 5.2."
    )
    title = "Wu 2000, Figure 5.4: a violation and its multiplier in one run of DLM-QMF"
    curves = "violation of T_t", "multiplier of T_t"
    return Experiment(title, (Case("32e, w = 0.1", "32e", (trial,)),), (note,), "round robin", curves)


def _table_5_1() -> Experiment:
    options, cases = {"terms": 3, "method": "dlm"}, []
    for scale, row in published()["table-5.1"].items():
        cut = Trial("truncation", "32e", options, {"scale": float(scale), "max_evaluations": 1})
        tuning = {"scale": float(scale), "weight": 0.1, **_ONE_LONG_RUN}
        search = Trial("DLM-QMF", "32e", options, tuning, claimed=scale != "1")
        cases += [Case(f"scale {scale}", "32e", (cut,), row), Case(f"from {scale}", "32e", (search,))]
    note = "The thesis found a dominating design from the scaled filter, and none from the other. We make one run each."
    return Experiment("Wu 2000, Table 5.1: 32e cut to 3 terms a tap, with and without a scale", tuple(cases), (note,))


_ONE_LONG_RUN = {"rounds": 1000, "patience": 1000}
_ONE_TRACED_RUN = {"rounds": 1000, "patience": 100, "trajectory": True}
_MANY_RUNS = "Our DLM-QMF makes many short runs from the best scales, where the thesis made one long run, or ten."
_CUT_DIGITS = "The thesis seems to cut its digits off, printing 0.99 for an active bound. We judge as if it rounded."


def _table_5_2() -> Experiment:
    cases = (
        Case(name, name, _integer_trials(name, terms=6), row[:6], f"{row[7]} h")
        for name, row in published()["table-5.2"].items()
    )
    return Experiment("Wu 2000, Table 5.2: DLM-QMF with 6 terms a tap", tuple(cases), (_MANY_RUNS, _CUT_DIGITS))


def _table_5_3() -> Experiment:
    rows = published()["table-5.3"]
    no_taps = "Chen and Lee's taps were not found, so there is no baseline"
    third_party = "a third-party solver that we do not have; our default is shown under the bounds that it reached"
    same, wider = Trial(DEFAULT, "32e"), Trial(DEFAULT, "32e", {"bounds": {"T_t": 1.013}})
    cases = (
        *(
            Case(f"{name}, {terms} terms", name, _integer_trials(name, terms=terms), rows[name])
            for name, terms in (("32e", 3), ("64d", 6), ("64e", 6))
        ),
        *(Case(f"Chen {taps}, 3 terms", None, (), rows[f"chen-{taps}"], obstacle=no_taps) for taps in (64, 80)),
        Case("32e, Novel", "32e", (Trial("Novel", "32e", {"method": "novel"}), same), rows["novel"], "over 10 h"),
        *(
            Case(f"32e, {name}", "32e", (trial,), rows[name.lower()], "over 10 h", third_party)
            for name, trial in (("SIMANN", wider), ("EA-Ct", same), ("EA-Wt", wider))
        ),
    )
    return Experiment("Wu 2000, Table 5.3: DLM-QMF beside other methods", cases, (_MANY_RUNS,))


def _thesis_scale(name: str) -> float:
    return float(published()["table-5.2"][name][6])


def _table_5_4() -> Experiment:
    weights = {"E_p": 5.0, "E_s": 25.0, "delta_p": 5.0, "delta_s": 5.0, "T_t": 15.0}
    tuning = {"scale": _thesis_scale("24c"), "weights": weights, "cooling": 0.95, "anneals": 4}
    options = {"terms": 6, "method": "dsa"}
    cases = []
    for t0, row in published()["table-5.4"].items():
        trial = Trial("DSA", "24c", options, tuning | {"temperature": float(t0)})
        cases.append(Case(f"T0 = {t0}", "24c", (trial,), row[:6], f"{row[6]} h"))
    cases.append(Case("automatic", "24c", (Trial("DSA", "24c", options), Trial(DEFAULT, "24c", {"terms": 6}))))
    note = (
        "With the thesis's weights, scale and cooling. It gives no rule for stopping: we anneal four times, down to "
        "T0 / 1000, and keep the best point seen."
    )
    return Experiment("Wu 2000, Table 5.4: simulated annealing on 24c, 6 terms a tap", tuple(cases), (note,))


_NOT_READ = "The thesis's curves are not tabulated, so its rows hold only the values that its text gives."


def _figure_5_5() -> Experiment:
    def case(name: str, weight: float) -> Case:
        tuning = {"scale": _thesis_scale(name), "weight": weight, **_ONE_LONG_RUN}
        options = {"terms": 6, "method": "dlm"}
        static = Trial("DLM-QMF, static", name, options, tuning | {"adaptive": False})
        adaptive = Trial("DLM-QMF, adaptive", name, options, tuning | {"adaptive": True}, claimed=True)
        inside = Trial("adaptive, with a margin", name, options, tuning | {"margin": 1e-3}, claimed=True)
        return Case(f"{name}, w = {weight:g}", name, (static, adaptive, inside), x=weight)

    powers = {"32d": range(-5, 5), "48e": range(-4, 3)}
    notes = (
        "Each is one run of 1000 round robins, from the thesis's scale, with violations in its units.",
        "The margin is ours: violations count from 0.1% inside each bound, so that a run cannot cycle just outside.",
        "The thesis's curves are not tabulated. It says that adaptive weights converged from every w, within 300 and "
        "510 minutes, and that static ones above 1 did not within 15 and 32 hours.",
    )
    cases = tuple(case(name, 10.0**power) for name in powers for power in powers[name])
    title = "Wu 2000, Figure 5.5: static and adaptive weights, 6 terms a tap"
    return Experiment(title, cases, notes, "first weight, w")


def _figure_case(figure: str, name: str, taps: int, terms: int, x: float) -> Case:
    options = {"terms": terms} | ({} if taps == int(name[:2]) else {"taps": taps})
    value = published()[figure].get(f"{name}-{taps}-{terms}", ())
    return Case(f"{name}, {taps} taps, {terms} terms", name, _integer_trials(name, **options), value, x=x)


def _figure_5_6() -> Experiment:
    lengths = {"32e": range(32, 49, 4), "48e": range(48, 65, 4)}
    cases = tuple(_figure_case("figure-5.6", name, taps, 3, taps) for name in lengths for taps in lengths[name])
    return Experiment("Wu 2000, Figure 5.6: more taps, with 3 terms each", cases, (_MANY_RUNS, _NOT_READ), "taps")


def _figure_5_7() -> Experiment:
    cases = tuple(_figure_case("figure-5.7", "48e", 48, terms, terms) for terms in range(3, 7))
    return Experiment("Wu 2000, Figure 5.7: more terms, with 48 taps", cases, (_MANY_RUNS, _NOT_READ), "terms a tap")


EXPERIMENTS: dict[str, Callable[[], Experiment]] = {
    "table-7": _table_7,
    "figure-13": _figure_13,
    "figure-15": _figure_15,
    "table-5.1": _table_5_1,
    "table-5.2": _table_5_2,
    "table-5.3": _table_5_3,
    "table-5.4": _table_5_4,
    "figure-5.4": _figure_5_4,
    "figure-5.5": _figure_5_5,
    "figure-5.6": _figure_5_6,
    "figure-5.7": _figure_5_7,
}
