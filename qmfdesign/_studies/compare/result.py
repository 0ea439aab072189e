"""What `compare` returns, and its table."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from optim._support.display import html_card, html_table
from optim._support.terminal import table
from qmfdesign._core.design import Design, attenuation_db
from qmfdesign._core.limits import EXACT_SNR_DB
from qmfdesign._formats.write.c_code import multiplications
from qmfdesign._report.design import delay_range, delay_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """One kind of bank's answer to a specification.

    Attributes:
        label: The kind, such as "qmf, low delay".
        phase: How linear its filters' phase is.
        designs: Its design or, for a tree, one for each level. There is none if the family refused.
        snr_db: The round trip's SNR on white noise; NaN for an all-pass bank.
        remark: Why there is no design, or what the design misses.
    """

    label: str
    phase: str
    designs: tuple[Design, ...] = ()
    snr_db: float = math.nan
    remark: str = ""

    @property
    def met(self) -> bool:
        """Whether it meets the specification."""
        return bool(self.designs) and not self.remark

    @property
    def delay(self) -> float:
        """The round trip's delay in samples. For an all-pass bank it is the group delay at low frequencies."""
        delays = (delay_range(design)[0] for design in self.designs)
        return sum(delay * 2**level for level, delay in enumerate(delays))

    @cached_property
    def multiplies(self) -> float:
        """For each input sample, in the analysis of the exported floating-point C."""
        return sum(map(multiplications, self.designs))

    @property
    def band_alias_db(self) -> float:
        """The aliasing that is left when the bands get unrelated gains. In a tree, each level adds its own."""
        return 10 * math.log10(math.prod(1 + design.metrics.band_alias for design in self.designs) - 1)

    @property
    def commands(self) -> tuple[str, ...]:
        """Those that make its designs."""
        return tuple(design.search.command for design in self.designs if design.search and design.search.command)


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison:
    """What `compare` returns.

    Attributes:
        alternatives: One for each kind of bank.
        fs: The sample rate, if one was given.
        interrupted: Whether Ctrl-C left some kinds untried.
    """

    alternatives: tuple[Alternative, ...]
    fs: float | None = None
    interrupted: bool = False

    def to_rows(self) -> list[dict[str, Any]]:
        """A flat record for each alternative; `pandas.DataFrame` takes the list."""
        return [
            {
                "bank": item.label,
                "met": item.met,
                "taps": [len(design.taps) for design in item.designs],
                "delay": item.delay if item.designs else None,
                "multiplies": item.multiplies if item.designs else None,
                "snr_db": None if math.isnan(item.snr_db) else min(item.snr_db, 320.0),
                "band_alias_db": item.band_alias_db if item.designs else None,
                "phase": item.phase,
                "commands": list(item.commands),
                "remark": item.remark or None,
            }
            for item in self.alternatives
        ]

    def plot(self) -> "Figure":
        """The low bands' responses, beside each bank's cost against its delay."""
        from qmfdesign._studies.compare.plot import plot_comparison

        return plot_comparison(self)

    def _cells(self) -> tuple[list[list[str]], str]:
        delays = ["delay"] if self.fs is None else ["delay", "ms"]
        rows = [["bank", "taps", *delays, "multiplies", "attenuation", "SNR", "band alias", "phase"]]
        for item in self.alternatives:
            if not item.designs:
                continue
            first, snr = item.designs[0], item.snr_db
            units = [1.0, *([] if self.fs is None else [1000 / self.fs])]
            rows.append(
                [
                    item.label if item.met else f"{item.label} (misses)",
                    " + ".join(str(len(design.taps)) for design in item.designs),
                    *(delay_text(first, u) if len(item.designs) == 1 else f"{item.delay * u:.4g}" for u in units),
                    f"{item.multiplies:.4g}",
                    f"{min(map(attenuation_db, item.designs)):.1f} dB",
                    "flat gain" if math.isnan(snr) else "exact" if snr >= EXACT_SNR_DB else f"{snr:.1f} dB",
                    f"{item.band_alias_db:.1f} dB",
                    item.phase,
                ]
            )
        return rows, "<" + ">" * (len(rows[0]) - 2) + "<"

    def _remarks(self) -> list[str]:
        key = "The delay is the round trip's, in samples. Multiplies are for each input sample, in the C's analysis."
        alias = "Band alias is the aliasing that is left when the bands get unrelated gains."
        return [key, alias, *(f"{item.label}: {item.remark}." for item in self.alternatives if item.remark)]

    def __repr__(self) -> str:
        commands = [
            ["" if level else item.label, command]
            for item in self.alternatives
            for level, command in enumerate(item.commands)
        ]
        making = ["", "To make one:", *(f"  {line}" for line in table(commands, "<<"))] if commands else []
        return "\n".join([*table(*self._cells()), "", *self._remarks(), *making])

    def _repr_html_(self) -> str:
        return html_card("Kinds of bank, for one specification", html_table(*self._cells()), self._remarks())
