import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import qmfdesign
from qmfdesign import InputError, adder_graph, csd


@pytest.mark.parametrize(
    ("constants", "optimum"),
    [([3, 11, 39, 53, 105, 181, 805, 951, 969], 10), ([7, 23], 2), ([43, 59], 3), ([0, 1, -8], 0), ([45], 2)],
)
def test_known_optima(constants, optimum):
    assert adder_graph(constants).block_adders == optimum


@settings(max_examples=30)
@given(st.lists(st.integers(-(2**11), 2**11), min_size=1, max_size=6), st.sampled_from([None, 3, 4]), st.integers())
@example([-(2**14), 10923, -13653, 14709], 3, -77)
@example([14709, -11123], None, 5)
def test_every_graph_multiplies_within_its_limits(constants, depth, x):
    graph = adder_graph(constants, max_depth=depth)
    assert graph.evaluate(x) == tuple(x * constant for constant in constants)
    assert graph.lower_bound <= graph.block_adders <= sum(max(csd.count_terms(c) - 1, 0) for c in constants)
    assert depth is None or graph.depth <= depth


def test_a_design_counts_its_structural_adders(run):
    graph = adder_graph(qmfdesign.load("g722"))
    assert (graph.block_adders, graph.structural_adders, graph.lower_bound) == (10, 24, 9)
    assert "transposed polyphase" in run("evaluate", "g722", "--max-depth", 3).out


def test_refusals():
    with pytest.raises(InputError, match="at least 3"):
        adder_graph([805], max_depth=2)
    with pytest.raises(InputError, match="real taps"):
        adder_graph(qmfdesign.load("32e"))
    with pytest.raises(InputError, match="do not make"):
        qmfdesign.AdderGraph(constants=(7,), nodes=(qmfdesign.Adder(7, 1, 3, 1, 1, 0, 0),))


@pytest.mark.parametrize("name", ["sbc-4", "smith-barnwell-8", "webrtc-allpass"])
def test_only_a_qmf_has_the_qmfs_count_and_every_fixed_has_its_designs_taps(name):
    design = qmfdesign.quantize(name, bits=12)
    assert design.fixed.taps.tolist() == design.taps.tolist()
    with pytest.raises(InputError, match="two-channel QMF"):
        adder_graph(design)
