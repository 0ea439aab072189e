"""What the generated hardware and the signal banks cost, beside their peers.

python benchmarks/hardware.py cells      Yosys cell counts; needs yosys
python benchmarks/hardware.py adders     multiplier blocks for the record book; needs `pip install da4ml`
python benchmarks/hardware.py analyze    `analyze` against SciPy and PyWavelets
"""

import re
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import qmfdesign


def yosys_cells(design: qmfdesign.Design) -> int:
    """Generic gates and flip-flops in the analysis and the synthesis bank, for 16-bit samples."""
    with tempfile.TemporaryDirectory() as folder:
        qmfdesign.export(design, folder, "verilog")
        total = 0
        for source in Path(folder).glob("*sis.v"):
            report = subprocess.check_output(
                ["yosys", "-p", f"read_verilog {source.name}; synth"], cwd=folder, text=True
            )
            total += int(re.findall(r"Number of cells:\s+(\d+)", report)[-1])
        return total


def cells() -> None:
    print("| filter | taps | E_r ratio | bounds met | block adders | all adders | cells |\n" + "|---" * 7 + "|")
    for name in ("johnston-32e", "g722"):
        baseline = qmfdesign.load(name)
        published = qmfdesign.quantize(name, bits=15) if baseline.fixed is None else baseline.against(baseline)
        designs = {
            "published, rounded to Q15" if baseline.fixed is None else "published": published,
            "`--terms 3`": qmfdesign.improve(name, terms=3, paper_bounds=True),
            "`--fewest-adders`": qmfdesign.improve(name, fewest_adders=True, paper_bounds=True),
        }
        for label, design in designs.items():
            graph = qmfdesign.adder_graph(design)
            print(
                f"| {name} | {label} | {design.ratios['E_r']:.3f} | {5 - len(design.missed)} of 5 "
                f"| {graph.block_adders} | {graph.total_adders} | {yosys_cells(design):,} |",
                flush=True,
            )


def adders() -> None:
    from da4ml.cmvm import solve

    print("| column | designs | da4ml | ours | lower bound | designs where ours is more |\n" + "|---" * 6 + "|")
    for folder in sorted(Path(__file__).parents[1].glob("designs/*terms*")):
        counts = []
        for path in sorted(folder.glob("*.json")):
            graph = qmfdesign.adder_graph(qmfdesign.load(path))
            # da4ml does best when it is given only the distinct odd parts.
            odd = sorted({abs(n) // (abs(n) & -abs(n)) for n in graph.constants if n})
            stages = solve(np.array([odd], dtype=np.float32)).solutions
            peer = sum(op.opcode in (0, 1) for stage in stages for op in stage.ops)
            counts.append((peer, graph.block_adders, graph.lower_bound, graph.block_adders > peer))
        print(f"| {folder.name} | {len(counts)} | {' | '.join(map(str, np.sum(counts, axis=0)))} |", flush=True)


def analyze() -> None:
    import pywt
    from scipy.signal import upfirdn

    x = np.random.default_rng(0).standard_normal(1_000_000)
    print("| filter | `upfirdn`, both bands | `pywt.dwt` | `analyze` | speed-up over the faster |\n" + "|---" * 5 + "|")
    for name in ("johnston-8a", "g722", "johnston-64d"):
        design = qmfdesign.load(name)
        calls = [
            lambda bank=design.bank(): [upfirdn(taps, x, down=2) for taps in bank[:2]],  # noqa: B008
            partial(pywt.dwt, x, design.to_pywt(), "zero"),
            partial(qmfdesign.analyze, x, design),
        ]
        times = [min(timeit.repeat(call, number=1, repeat=15)) for call in calls]
        print(f"| {name} | {' | '.join(f'{t * 1e3:.1f} ms' for t in times)} | {min(times[:2]) / times[2]:.1f} |")


if __name__ == "__main__":
    {"cells": cells, "adders": adders, "analyze": analyze}[sys.argv[1]]()
