"""Bounds on the metrics: from what users type to absolute limits, and a design's standing against them."""

import math
from collections.abc import Collection, Mapping
from contextlib import suppress

from qmfdesign._core.errors import InputError, option
from qmfdesign._core.limits import EXACT_SNR_DB, MAX_ATTENUATION_DB
from qmfdesign._core.metrics import ATTENUATION, OVERSHOOT, RIPPLE, BankMetrics
from qmfdesign._core.specification import Specification, fraction_over
from qmfdesign._core.text import quoted

# Every bound is an upper limit, except these.
LOWER_LIMITS = ("omega_p", "vanishing_moments", ATTENUATION)
# In a bank that reconstructs exactly these metrics are rounding error, which may be anything up to these values.
EXACT = {"E_r": math.pi * 10 ** (-EXACT_SNR_DB / 10), RIPPLE: 1e-9, "alias": 1e-10}
_WIDEST_FACTOR = 1e12


def is_zero(metrics: BankMetrics, name: str) -> bool:
    """Whether a metric is zero but for rounding error, so that a ratio to it would mean nothing."""
    return not getattr(metrics, name) or (name in EXACT and metrics.snr_db >= EXACT_SNR_DB)


def resolve_bounds(
    baseline: BankMetrics,
    objective: str = "E_r",
    changes: Mapping[str, float | str] | None = None,
    hold_edges: bool = False,
    guards: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """The baseline's value for each metric but the objective, and any `guards`, with the user's `changes` applied."""
    bounds = {name: getattr(baseline, name) for name in baseline.COMPARED if name not in baseline.UNBOUNDED}
    bounds |= {name: getattr(baseline, name) for name in baseline.HELD if getattr(baseline, name)}
    bounds |= guards or {}
    bounds |= {name: EXACT[name] for name in EXACT if name in bounds and is_zero(baseline, name)}
    bounds.pop(objective, None)
    changed = set()
    for given, change in (changes or {}).items():
        name = baseline.bound_name(given)
        if name == objective:
            raise InputError(
                f"{name} is the metric being minimised, so it takes no bound; choose another with {option('minimize')}"
            )
        if name in changed:
            raise InputError(f"{name} has two bounds; give one")
        changed.add(name)
        bounds[name] = changed_bound(name, bounds.get(name, getattr(baseline, name)), change, baseline.POWERS)
        if name in baseline.TRADED and bounds[name] > getattr(baseline, name):
            bounds.pop(ATTENUATION, None)  # It would take back what the user has chosen to give.
    if hold_edges:
        bounds |= {name: getattr(baseline, name) for name in baseline.EDGES}
    return bounds


def within(bounds: Mapping[str, float], asked: Specification, metrics: BankMetrics, objective: str) -> dict[str, float]:
    """The bounds on a bank with such `metrics`, tightened where its specification asks for more."""
    snr, decibels = asked.least_snr_db, asked.attenuation_db
    limits = {
        "E_r": snr and math.pi * 10 ** (-snr / 10),
        RIPPLE: asked.ripple_db,
        "delta_s": decibels and 10 ** (-decibels / 20),
        "vanishing_moments": asked.vanishing_moments,
        OVERSHOOT: asked.overshoot_db,
        ATTENUATION: decibels if metrics.OWN_EDGES else None,
        **asked.limits,
    }
    tightened = dict(bounds)
    for name, limit in limits.items():
        if limit and name != objective and name in (*metrics.COMPARED, *metrics.ADJUSTABLE, *bounds, ATTENUATION):
            tightest = max if name in LOWER_LIMITS else min
            tightened[name] = tightest(bounds.get(name, limit), limit)
    return tightened


def stated_limit(name: str, limit: float | str, powers: Collection[str]) -> float:
    """A limit that has no baseline: the metric's own value or, for one of the `powers`, a number of dB down."""
    text = str(limit).strip().lower().replace(" ", "")
    in_db = text.endswith("db") and name in powers
    with suppress(ValueError):
        value = abs(float(text[:-2])) if in_db else float(text)
        if in_db and 0 < value <= MAX_ATTENUATION_DB:
            return float(10 ** (-value / 10))
        if not in_db and 1e-20 <= value < (1 if name in powers else math.inf):
            return value
    form = f"up to {MAX_ATTENUATION_DB:g} dB down, such as 40dB" if name in powers else "a positive number"
    raise InputError(f"the limit on {name} is {form}; got {quoted(limit)}")


def changed_bound(name: str, baseline: float, change: float | str, powers: Collection[str] = ()) -> float:
    text = str(change).strip().lower().replace(" ", "")
    if text.endswith("db") and name in (*powers, "E_r"):  # For E_r it is the round trip's SNR.
        return stated_limit(name, change, [name]) * (math.pi if name == "E_r" else 1)
    if name == "vanishing_moments":
        if not (text.isdecimal() and len(text) < 4):
            raise InputError(f"the bound on {name} is the least number to keep, such as 0 or 2; got {quoted(change)}")
        return int(text)
    try:
        if text.endswith("db") and name == "delta_s":
            if 0 < float(text[:-2]) <= 280:
                return float(10 ** (-float(text[:-2]) / 20))
            raise InputError(f"an attenuation is above 0 dB and at most 280 dB; got {quoted(change)}")
        # Only a signed percentage is taken: "5%" could mean 1.05 or 0.05.
        factor = 1 + float(text[:-1]) / 100 if text.endswith("%") and text[0] in "+-" else float(text)
    except InputError:
        raise
    except ValueError:
        factor = math.nan
    if not 1 / _WIDEST_FACTOR <= factor <= _WIDEST_FACTOR:
        raise InputError(
            f"cannot use {quoted(change)} as the bound on {name}: give a positive multiple of the baseline's "
            "value such as 1.05, a signed change such as +5%, or for delta_s an attenuation such as 40dB"
        )
    return baseline * factor


def excess(metrics: BankMetrics, name: str, limit: float) -> float:
    """By what fraction of `limit` a bound is missed. It is met when this is zero or less."""
    over: float = getattr(metrics, name) - limit
    return fraction_over(-over if name in LOWER_LIMITS else over, limit)
