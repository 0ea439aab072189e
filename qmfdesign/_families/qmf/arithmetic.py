"""The arithmetic of a QMF bank, symmetric or not. With E the even taps of each end's filter and O the odd ones:

low[m], high[m] = E(x[2m]) +- O(x[2m - 1]);  y[2m] = E(low - high);  y[2m + 1] = O(low + high)
"""

from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.floating import FloatingBank, floating_bank, real_stage
from qmfdesign._hardware.graph import AdderGraph
from qmfdesign._hardware.scaling import correction, negligible_gain_error, shortest_taps, with_wide_bands
from qmfdesign._hardware.sharing import bank_graph
from qmfdesign._hardware.structure import INPUT, Dot, Network, Stage, Structure
from qmfdesign._hardware.words import Words

_BRANCHES, _BUTTERFLY = "The branches of the even and the odd taps", "The butterfly"


class QmfArithmetic(Arithmetic):
    is_mirrored = True

    def adder_graph(self, max_depth: int | None) -> AdderGraph:
        return bank_graph(self.integers()[0].integers, max_depth)

    def floating_point(self) -> FloatingBank:
        h, g = self.design.taps, 2 * self.design.synthesis_taps
        analysis = [
            real_stage("branch", _BRANCHES, [[(INPUT, 1, -2, h[::2])], [(INPUT, 0, -2, h[1::2])]]),
            real_stage("band", _BUTTERFLY, [[("branch", 0, 1, (1, sign))] for sign in (1, -1)]),
        ]
        synthesis = [
            real_stage("mixed", _BUTTERFLY, [[(INPUT, 0, 1, (1, sign))] for sign in (-1, 1)]),
            real_stage("output", _BRANCHES, [[("mixed", 0, -2, g[::2])], [("mixed", 1, -2, g[1::2])]]),
        ]
        return floating_bank(analysis, synthesis)

    def structure(self, words: Words) -> Structure:
        (h, h_gain), (g, g_gain) = map(shortest_taps, self.integers())
        branches = Stage("branch", _BRANCHES, ((Dot(INPUT, 1, -2, h[::2]),), (Dot(INPUT, 0, -2, h[1::2]),)))
        butterfly = [[Dot("branch", 0, 1, (1, sign))] for sign in (1, -1)]
        analysis, band_gain, words = with_wide_bands([branches], _BUTTERFLY, butterfly, h_gain, words)

        wanted = 2 / (band_gain * g_gain)
        undo = correction(wanted, words, negligible_gain_error(self.design.metrics.E_r, words))
        mixed = Stage("mixed", _BUTTERFLY, tuple((Dot(INPUT, 0, 1, (1, sign)),) for sign in (-1, 1)), shared=True)
        rows = [[Dot("mixed", 0, -2, g[::2])], [Dot("mixed", 1, -2, g[1::2])]]
        synthesis = Network(2, words.band_bits, (mixed, *undo.stages("branch", _BRANCHES, rows, words)))
        return Structure(words, analysis, synthesis, band_gain, undo.gain / wanted, self.design.delay)
