"""What the generated C costs on Cortex-M, counted in an emulator.

    python benchmarks/embedded.py

It needs Debian's gcc-arm-none-eabi, and unicorn from PyPI. Every run's outputs are checked against Python's.
"""

import subprocess
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import unicorn
from unicorn import arm_const

import qmfdesign
from qmfdesign._dsp.framing import FramedMerger, FramedSplitter

SAMPLES = 256  # In one block.
CORES = {
    "M0": ("-mcpu=cortex-m0", arm_const.UC_CPU_ARM_CORTEX_M0),
    "M4": ("-mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16", arm_const.UC_CPU_ARM_CORTEX_M4),
}
CODE, RAM, MEMORY = 0x8000, 0x100000, 0x200000
CASES: list[tuple[str, dict[str, Any]]] = [
    ("g722", {}),
    ("g722", {"band_bits": 16}),
    ("johnston-32c", {"bits": 15}),
    ("johnston-32c", {}),
    ("johnston-32c", {"precision": "single"}),
    ("sbc-8", {"bits": 15}),
    ("mpeg-32", {"bits": 15}),
    ("mpeg-32", {"precision": "single"}),
    ("smith-barnwell-16", {"bits": 15}),
    ("webrtc-allpass", {}),
]
# The state and the buffers come from outside, as in a real program, so that the compiler can assume nothing of them.
PROGRAM = """
#include "bank.h"
const unsigned sizes[] = {{sizeof({name}_sample), sizeof({name}_band), sizeof({name}_state)}};
void analysis({name}_state *state, {name}_sample *samples, {name}_band *bands, size_t count)
{{ {name}_analyze(state, samples, count, {bands}); }}
void synthesis({name}_state *state, {name}_sample *samples, {name}_band *bands, size_t count)
{{ {name}_synthesize(state, {bands}, count / {size}, samples); }}
"""


class Cost(NamedTuple):
    """Of one direction. `helpers` are the compiler's library functions that it calls."""

    instructions: float
    code_bytes: int
    state_bytes: int
    helpers: list[str]


class Firmware:
    """One direction of a bank, linked alone, in an emulated core."""

    def __init__(self, folder: Path, side: str, core: str) -> None:
        def tool(command: str) -> str:
            return subprocess.check_output(f"arm-none-eabi-{command}".split(), cwd=folder, text=True)

        flags, model = CORES[core]
        flags += " -mthumb -O2 -std=c99 -ffreestanding -nostdlib -ffunction-sections -fdata-sections"
        tool(f"gcc {flags} -Wl,--gc-sections,-e,{side},-u,sizes,-Ttext={CODE:#x} main.c -lgcc -o main.elf")
        tool("objcopy -O binary main.elf main.bin")
        self.symbols = {name: int(at, 16) for at, _, name in map(str.split, tool("nm main.elf").splitlines())}
        self.image, self._entry = (folder / "main.bin").read_bytes(), self.symbols[side]
        self.sizes = np.frombuffer(self.image, "<u4", 3, self.symbols["sizes"] - CODE).tolist()
        self._core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._core.ctl_set_cpu_model(model)
        self._core.mem_map(0, MEMORY)
        self._core.mem_write(CODE, self.image)

    def run(self, samples: np.ndarray, bands: np.ndarray) -> int:
        """Runs one block from a cleared state, updates both arrays, and returns the instructions that it took."""

        @cache
        def length(address: int, size: int) -> int:
            at, count = address - CODE, 0
            while at < address - CODE + size:
                at, count = at + (4 if self.image[at + 1] >= 0xE8 else 2), count + 1  # Thumb's two widths.
            return count

        blocks, core, buffers = [], self._core, {RAM + 0x40000: samples, RAM + 0x80000: bands}
        core.hook_add(unicorn.UC_HOOK_BLOCK, lambda _, address, size, data: blocks.append(length(address, size)))
        for address, array in buffers.items():
            core.mem_write(address, array.tobytes())
        registers = dict(zip(("R0", "R1", "R2", "R3", "SP", "LR"), (RAM, *buffers, SAMPLES, MEMORY, 5), strict=True))
        for register, value in registers.items():
            core.reg_write(getattr(arm_const, f"UC_ARM_REG_{register}"), value)
        core.emu_start(self._entry | 1, 4)
        for address, array in buffers.items():
            array[...] = np.frombuffer(core.mem_read(address, array.nbytes), array.dtype).reshape(array.shape)
        return sum(blocks)


def expected(design: qmfdesign.Design, is_real: bool, band_bits: int | None) -> tuple[np.ndarray, ...]:
    """Half-scale noise, its bands as rows, and the output."""
    x = np.random.default_rng(0).integers(-(2**14), 2**14, SAMPLES)
    if not is_real:
        model = qmfdesign.BitTrueBank(design, band_bits=band_bits)
        bands = model.analyze(x)
        return x, np.array(bands), model.synthesize(*bands)
    bands = np.array(FramedSplitter(design, 1).split(x[None] * 1.0))
    return x, bands[:, 0], FramedMerger(design, 1).merge(bands)[0]


def measure(source: str, options: dict[str, Any], core: str) -> list[Cost]:
    """The cost of analysis and of synthesis."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        design = qmfdesign.export(source, folder / "bank.h", **options)
        size, is_real = design.channels, design.fixed is None or "precision" in options
        given = f"bands, bands + {SAMPLES // 2}" if size == 2 else "bands"
        (folder / "main.c").write_text(PROGRAM.format(name=design.name.replace("-", "_"), size=size, bands=given))
        x, bands, y = expected(design, is_real, options.get("band_bits"))
        bands, costs = bands if size == 2 else bands.T, []
        for side, start, end in (("analysis", (x, 0 * bands), (x, bands)), ("synthesis", (0 * y, bands), (y, bands))):
            firmware = Firmware(folder, side, core)
            kinds = (f"<{'f' if is_real else 'i'}{width}" for width in firmware.sizes)
            arrays = [array.astype(kind, "C") for array, kind in zip(start, kinds, strict=False)]
            instructions = firmware.run(*arrays) / SAMPLES
            for got, wanted in zip(arrays, end, strict=True):
                np.testing.assert_allclose(got, wanted, rtol=0, atol=0.03 * is_real)
            helpers = sorted(symbol for symbol in firmware.symbols if symbol.startswith("__aeabi_"))
            costs.append(Cost(instructions, len(firmware.image), firmware.sizes[2], helpers))
        return costs


def label(source: str, options: dict[str, Any]) -> str:
    flags = (f"--{key.replace('_', '-')} {value}" for key, value in options.items())
    return f"`{' '.join([source, *flags])}`"


def main() -> None:
    columns = "export", "M4 analysis", "M4 synthesis", "M0 analysis", "M0 synthesis", "M4 code", "state"
    print(f"| {' | '.join(columns)} |\n" + "|---" * len(columns) + "|")
    for source, options in CASES:
        m4, m0 = (measure(source, options, core) for core in ("M4", "M0"))
        counts = " | ".join(f"{cost.instructions:,.0f}{' †' if cost.helpers else ''}" for cost in (*m4, *m0))
        code, state = sum(cost.code_bytes for cost in m4), m4[0].state_bytes
        print(f"| {label(source, options)} | {counts} | {code:,} | {state:,} |", flush=True)


if __name__ == "__main__":
    main()
