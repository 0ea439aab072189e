"""The AXI4-Stream interface against cocotbext-axi's source and sink, which both pause at random.

python benchmarks/hdl_axi.py      needs iverilog and the `fpga` extra

The expected words come from one `BitTrueBank` for each audio channel, and are ordered here as the guide describes.
"""

import os
import sys
import tempfile
from pathlib import Path

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb_tools.runner import get_results, get_runner
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

import qmfdesign

CASES = [
    ("johnston-8a", "mac", 2),
    ("g722", "pipelined", 1),
    ("sbc-4", "pipelined", 3),
    ("smith-barnwell-8", "shift-add", 2),
    ("webrtc-allpass", "mac", 2),
]
FRAMES = 40


def streams(design: qmfdesign.Design, audio_channels: int, bank: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The words that go into a bank, and the packets (frames, audio channels, M) that must come out."""
    samples = np.random.default_rng(seed).integers(-(2**15), 2**15, (audio_channels, FRAMES * design.channels))
    models = [qmfdesign.BitTrueBank(design) for _ in samples]
    bands = np.array([model.analyze(x) for model, x in zip(models, samples, strict=True)])
    band_packets = bands.transpose(2, 0, 1)
    if bank == "analysis":
        return samples.T.ravel(), band_packets
    rebuilt = np.array([model.synthesize(*given) for model, given in zip(models, bands, strict=True)])
    return band_packets.ravel(), rebuilt.reshape(audio_channels, FRAMES, -1).transpose(1, 0, 2)


@cocotb.test(timeout_time=10, timeout_unit="ms")
async def stream_with_pauses_and_a_reset(dut) -> None:
    design, audio_channels = qmfdesign.load(os.environ["DESIGN"]), int(os.environ["AUDIO_CHANNELS"])
    bank, size, rng = os.environ["BANK"], design.channels, np.random.default_rng(0)
    cocotb.start_soon(Clock(dut.aclk, 10, "ns").start(start_high=False))
    source, sink = (
        model(AxiStreamBus.from_prefix(dut, prefix), dut.aclk, dut.aresetn, reset_active_level=False, byte_lanes=1)
        for model, prefix in ((AxiStreamSource, "s_axis"), (AxiStreamSink, "m_axis"))
    )
    # The first run is cut short. The last has so slow a sink that the source must be held back.
    for seed, (frames, source_pause, sink_pause) in enumerate([(9, 0, 0), (FRAMES, 0.9, 0.3), (FRAMES, 0.3, 0.98)]):
        dut.aresetn.value = 0
        for _ in range(2):
            await ClockCycles(dut.aclk, 1)
            assert dut.m_axis_tvalid.value == 0
        source.clear()
        sink.clear()
        dut.aresetn.value = 1
        source.set_pause_generator(iter(lambda odds=source_pause: rng.random() < odds, None))
        sink.set_pause_generator(iter(lambda odds=sink_pause: rng.random() < odds, None))
        words, packets = streams(design, audio_channels, bank, seed)
        await source.send((words % 2 ** len(dut.s_axis_tdata)).tolist())
        for expected in packets[:frames]:
            # The sink cuts at every TLAST, whatever the TID, so each TID's packet is put together here.
            received = [[] for _ in range(audio_channels)]
            for channel, wanted in enumerate(expected % 2 ** len(dut.m_axis_tdata)):
                piece = await sink.recv(compact=False)
                tids = piece.tid if audio_channels > 1 else [0] * size
                for tid, word in zip(tids, piece.tdata, strict=True):
                    received[tid].append(word)
                assert tids[-1] == channel and received[channel] == wanted.tolist()
                if bank == "analysis":
                    assert piece.tuser == list(range(size))


def passes(name: str, architecture: str, audio_channels: int, bank: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        options = {"architecture": architecture, "interface": "axis", "audio_channels": audio_channels}
        qmfdesign.export(name, folder, "verilog", name="bank", **options).save(f"{folder}/design.json")
        runner, where = get_runner("icarus"), {"hdl_toplevel": f"bank_{bank}", "build_dir": folder}
        runner.build(sources=[f"{folder}/bank_{bank}.v"], timescale=("1ns", "1ps"), **where)
        case = {"DESIGN": f"{folder}/design.json", "AUDIO_CHANNELS": str(audio_channels), "BANK": bank}
        log = Path(folder, "log.txt")
        if get_results(runner.test(Path(__file__).stem, extra_env=case, log_file=log, **where)) == (1, 0):
            return True
        print(log.read_text(), file=sys.stderr)
        return False


if __name__ == "__main__":
    print("| design | architecture | audio channels | analysis | synthesis |\n" + "|---" * 5 + "|")
    for case in CASES:
        verdicts = ["pass" if passes(*case, bank) else "FAIL" for bank in ("analysis", "synthesis")]
        print(f"| {' | '.join(map(str, [*case, *verdicts]))} |", flush=True)
