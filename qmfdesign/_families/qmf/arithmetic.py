"""The arithmetic of a QMF bank, symmetric or not. With E the even taps of each end's filter and O the odd ones:

low[m], high[m] = E(x[2m]) +- O(x[2m - 1]);  y[2m] = E(low - high);  y[2m + 1] = O(low + high)
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.graph import AdderGraph
from qmfdesign._hardware.scaling import corrected, shortest_taps, with_wide_bands
from qmfdesign._hardware.sharing import bank_graph
from qmfdesign._hardware.structure import INPUT, FloatingBank, Network, Stage, Structure, exact_stage
from qmfdesign._hardware.words import Words


class QmfArithmetic(Arithmetic):
    is_mirrored = True

    def adder_graph(self, max_depth: int | None) -> AdderGraph:
        return bank_graph(self.integers()[0].integers, max_depth)

    def floating_point(self) -> FloatingBank:
        h, g = self.design.taps.tolist(), (2 * self.design.synthesis_taps).tolist()
        return FloatingBank(_analysis(h), [_butterfly("mixed", INPUT, -1), _branches("output", "mixed", 0, g)])

    def structure(self, words: Words) -> Structure:
        (h, h_gain), (g, g_gain) = map(shortest_taps, self.integers())
        analysis, band_gain, words = with_wide_bands(_analysis(h), h_gain, words)
        # An error of gain that is lost beside the filter's own E_r, or below a sample's last bit.
        negligible = max(math.sqrt(self.design.metrics.E_r / math.pi) / 8, 2.0**-words.sample_bits)
        last, gain = corrected(_branches("branch", "mixed", 0, g), 2 / (band_gain * g_gain), words, negligible)
        mixed = replace(_butterfly("mixed", INPUT, -1), shared=True)
        return Structure(words, analysis, Network(2, words.band_bits, (mixed, *last)), band_gain, gain)


def _analysis(taps: Sequence[float]) -> list[Stage]:
    return [_branches("branch", INPUT, 1, taps), _butterfly("band", "branch", 1)]


def _branches(name: str, source: str, even: int, taps: Sequence[float]) -> Stage:
    """E, on the word at place `even` of each frame, and O on the other."""
    rows = [[(source, even, -2, taps[::2])], [(source, 1 - even, -2, taps[1::2])]]
    return exact_stage(name, "The branches of the even and the odd taps", rows)


def _butterfly(name: str, source: str, first_sign: int) -> Stage:
    return exact_stage(name, "The butterfly", [[(source, 0, 1, (1, sign))] for sign in (first_sign, -first_sign)])
