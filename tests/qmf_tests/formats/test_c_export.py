"""Exported C, compiled and run."""

import os
import re
import shutil
import subprocess
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import firwin, sosfilt, upfirdn

import qmfdesign
from qmfdesign._formats.write.c_code import multiplications
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.model import structure_of
from qmfdesign._hardware.options import Precision
from qmfdesign._hardware.rtl.vectors import vectors

BOOK, RELEASED = Path(__file__).parents[3] / "designs", Path(__file__).parents[2] / "released"
HOSTILE = '=1+2 */ \\\n`include "x" -- ; qmfdesign gain: 3 ??/'
WARNINGS = ["-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Wdouble-promotion", "-Werror"]
# Checks that trap, or that call the library, compile twice as fast as those that are written out in full.
SANITISERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-fsanitize-undefined-trap-on-error"]
SANITISERS += ["--param", "asan-instrumentation-with-call-threshold=0"]


def cosine(channels, length):
    return qmfdesign.load(firwin(length, 0.58 / channels, window=("kaiser", 5)), family="cosine", channels=channels)


INTEGER = {
    "g722": ("g722", {}),
    "plain_g722": (qmfdesign.load("g722", convention="plain"), {}),
    "odd_scale": (BOOK / "3-terms/johnston-32e.json", {"band_bits": 16, "rounding": "truncate"}),
    "wide_words": (BOOK / "6-terms/johnston-16c.json", {"sample_bits": 32}),
    "long": (BOOK / "4-terms-15-bits/johnston-64d.json", {}),
    "zeros_inverted_left_shifts": ([0, 0, 1, 0, -8, -8, 0, 1, 0, 0], {"sample_bits": 5, "band_bits": 14}),
    "haar": ([1, 1], {"gain_terms": 1}),
    "low_delay": (RELEASED / "format-2-low-delay.json", {"bits": 14, "sample_bits": 8}),
    "melgan": ("melgan-4", {"bits": 15}),
    "alternating": (qmfdesign.load("sbc-4", convention="rave"), {"bits": 12, "band_bits": 16}),
    "five_bands": (cosine(5, 41), {"bits": 12, "sample_bits": 24, "band_bits": 20}),
    "two_cosines": (cosine(2, 12), {"bits": 10, "sample_bits": 8}),
    "sbc": ("sbc-8", {"bits": 15}),
    "radices_2_3_5": (cosine(60, 240), {"bits": 15}),
    "radix_11": (cosine(44, 131), {"bits": 17, "sample_bits": 20}),
    "long_sums": (cosine(2, 300), {"bits": 15}),
    "lattice": ("smith-barnwell-8", {"bits": 15}),
    "narrow_lattice": ("smith-barnwell-8", {"bits": 6, "sample_bits": 8, "band_bits": 8}),
    "lifting": ("rbio2.4", {}),
    "allpass": ("webrtc-allpass", {}),
    "allpass_with_a_wire": (qmfdesign.load([0.375], family="allpass"), {"sample_bits": 12, "rounding": "truncate"}),
}
REAL = {
    "qmf": ("48c", {}),
    "long_qmf": ("64d", {}),
    "g722_single": ("g722", {"precision": "single"}),
    "real_low_delay": (RELEASED / "format-2-low-delay.json", {"precision": "double"}),
    "mpeg": ("mpeg-32", {}),
    "melgan_single": ("melgan-4", {"precision": "single"}),
    "sixty_bands": (cosine(60, 241), {"precision": "single"}),
    "three_bands": (cosine(3, 24), {}),
    "orthogonal": ("vaidyanathan-24", {"precision": "single"}),
    "real_lattice": (RELEASED / "format-2-lattice.json", {"precision": "double"}),
    "lifting_double": ("cdf-9-7", {}),
    "allpass_single": ("webrtc-allpass", {"precision": "single"}),
    "allpass_double": ("webrtc-allpass", {"precision": "double"}),
}


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def tool(folder, *command, stdin=None):
    need(shutil.which(command[0]), command[0])
    done = subprocess.run(command, cwd=folder, input=stdin, capture_output=True, text=True, timeout=120)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("kind", ["c", "cmsis"])
def test_two_designs_of_one_name_do_not_compile_together(run, tmp_path, kind):
    for source, name, file in [("16a", "bank", "a.h"), ("16b", "bank", "b.h"), ("16b", "other", "c.h")]:
        assert run("export", source, "-f", kind, "--name", name, "-o", file).status == 0

    def compiled(*headers):
        program = "".join(f'#include "{header}"\n' for header in headers) + "int n = BANK_TAPS;"
        return tool(tmp_path, "gcc", "-fsyntax-only", "-Wundef", "-Werror", "-xc", "-", stdin=program)

    assert compiled("a.h", "a.h", "c.h") == (0, "")
    status, output = compiled("a.h", "b.h")
    assert status != 0 and "--name" in output


# Each direction reads doubles and writes doubles, in blocks of uneven size. The arrays are exactly as long as the
# header says that they must be, and the state starts as rubbish.
DRIVER = """
#include "{name}.h"
static void run_{name}(int analyze) {{
    enum {{ M = {upper}_BANDS }};
    {name}_state state;
    memset(&state, 0x55, sizeof state);
    {name}_reset(&state);
    for (size_t size = 1, n = 1; n; size = size * 5 % 23) {{
        double given[23 * M];
        n = fread(given, sizeof(double) * (analyze ? 1 : M), size, stdin);
        size_t frames = analyze ? (n + M - 1) / M : n;
        {name}_sample *samples = calloc(analyze ? n : n * M, sizeof *samples);
        {name}_band *bands = calloc(frames * M, sizeof *bands);
        const size_t half = frames;
        (void)half;
        if (analyze) {{
            for (size_t i = 0; i < n; i++) samples[i] = ({name}_sample)given[i];
            frames = {name}_analyze(&state, samples, n, {bands});
            for (size_t i = 0; i < frames * M; i++) put((double)bands[{place}]);
        }} else {{
            for (size_t i = 0; i < n * M; i++) bands[{place}] = ({name}_band)given[i];
            {name}_synthesize(&state, {bands}, n, samples);
            for (size_t i = 0; i < n * M; i++) put((double)samples[i]);
        }}
        free(samples), free(bands);
    }}
}}
"""


class Program:
    """Every case in one program, under gcc's sanitisers."""

    def __init__(self, folder, cases=INTEGER | REAL, preamble=""):
        self.folder, self.designs = folder, {}
        source = preamble + "#include <stdio.h>\n#include <stdlib.h>\n#include <string.h>\n"
        source += "static void put(double value) { fwrite(&value, sizeof value, 1, stdout); }\n"
        for name, (given, settings) in cases.items():
            design = self.designs[name] = qmfdesign.export(given, folder / f"{name}.h", name=name, **settings)
            bands, place = ("bands, bands + half", "i % 2 * half + i / 2") if design.channels == 2 else ("bands", "i")
            source += DRIVER.format(name=name, upper=name.upper(), bands=bands, place=place)
        calls = "".join(f'if (!strcmp(argv[1], "{name}")) run_{name}(argc > 2);\n' for name in self.designs)
        (folder / "main.c").write_text(f"{source}int main(int argc, char **argv) {{\n{calls}return 0;\n}}\n")
        assert tool(folder, "gcc", "-std=c99", *WARNINGS, *SANITISERS, "main.c", "-o", "main") == (0, "")

    def _run(self, values, *arguments):
        data = np.asarray(values, float).tobytes()
        done = subprocess.run([self.folder / "main", *arguments], input=data, capture_output=True, timeout=60)
        assert done.returncode == 0, done.stderr.decode()
        return np.frombuffer(done.stdout)

    def analyze(self, name, samples):
        """A row for each frame."""
        return self._run(samples, name, "analyze").reshape(-1, self.designs[name].channels)

    def synthesize(self, name, frames):
        return self._run(frames, name)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return Program(tmp_path_factory.mktemp("c"))


@pytest.mark.parametrize("name", INTEGER)
def test_integer_c_matches_the_model_on_worst_case_inputs(program, name):
    words = {key: value for key, value in INTEGER[name][1].items() if key != "bits"}
    table = vectors(structure_of(program.designs[name], Precision(**words)), 1)
    samples, bands, given, rebuilt = np.split(table, 4, axis=1)
    assert np.array_equal(program.analyze(name, samples.ravel()), bands)
    assert np.array_equal(program.synthesize(name, given), rebuilt.ravel())


# Arm's instructions as their manual defines them, so that the code for that core runs here.
ARM = """
#define __ARM_FEATURE_SIMD32
#define __ARM_FEATURE_UNALIGNED
#define __ARM_FEATURE_SAT
#define __builtin_arm_smlald(a, b, sum) (sum + (long)(short)a * (short)b + (long)(a >> 16) * (b >> 16))
#define __builtin_arm_smlad(a, b, sum) (int)__builtin_arm_smlald(a, b, sum)
#define __builtin_arm_ssat(x, n) (x >> (n - 1) > 0 ? (1 << (n - 1)) - 1 : x >> (n - 1) < -1 ? -(1 << (n - 1)) : x)
"""


def test_arms_instructions_give_the_same_bits(program, tmp_path):
    cases = {name: INTEGER[name] for name in ("g722", "sbc", "long_sums")}
    arm = Program(tmp_path, cases, ARM)
    assert "smlad" in (tmp_path / "g722.h").read_text() and "smlald" in (tmp_path / "sbc.h").read_text()
    x = np.random.default_rng(0).choice([-32768, 32767, 5, -77], 4000)
    for name in cases:
        assert np.array_equal(bands := arm.analyze(name, x), program.analyze(name, x))
        assert np.array_equal(arm.synthesize(name, 2 * bands), program.synthesize(name, 2 * bands))


@pytest.mark.parametrize("channels", [8, 32, 240, 256])
def test_a_cosine_banks_multiplications_grow_as_the_logarithm(channels):
    assert 3 < multiplications(cosine(channels, 2 * channels)) <= 2 + 1.35 * np.log2(channels)


@pytest.mark.parametrize(
    ("name", "sample_bits", "band_bits"), [("five_bands", 24, 20), ("allpass_with_a_wire", 12, 14)]
)
def test_input_past_its_width_is_saturated(program, name, sample_bits, band_bits):
    loud = np.random.default_rng(0).integers(-(2**15), 2**15, 200) << 16 * (sample_bits > 16)
    for side, bits in (program.analyze, sample_bits), (program.synthesize, band_bits):
        assert np.array_equal(side(name, loud), side(name, loud.clip(-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)))


def filtered(design, x, frames):
    """SciPy's bands of `x`, and its output for `frames`."""
    size, phase = design.channels, design.framing.phase
    if design.family != "allpass":
        bank = design.bank()
        bands = [upfirdn(taps, x)[phase : len(x) : size] for taps in bank.analysis]
        parts = [upfirdn(taps, band, up=size)[: len(x)] for taps, band in zip(bank.synthesis, frames.T, strict=True)]
        return np.transpose(bands), sum(parts)
    sections, signs = arithmetic_of(design).sections(), (-1) ** np.arange(len(x))
    low, high = (upfirdn([1, 0], band, up=2) for band in frames.T)
    bands = [sosfilt(sections, x)[phase::2], (signs * sosfilt(sections, x * signs))[phase::2]]
    return np.transpose(bands), 2 * (sosfilt(sections, low) - signs * sosfilt(sections, high))


@pytest.mark.parametrize("name", REAL)
def test_floating_point_c_matches_scipy(program, name):
    design = program.designs[name]
    x = np.random.default_rng(0).uniform(-1, 1, 960).astype(np.float32).astype(float)
    frames = program.analyze(name, x)
    bands, rebuilt = filtered(design, x, frames)
    tolerance = 2e-6 if REAL[name][1].get("precision") == "single" else 1.3e-7
    assert np.abs(frames - bands).max() < tolerance
    assert np.abs(program.synthesize(name, frames) - rebuilt).max() < tolerance


@pytest.mark.parametrize(
    ("name", "checksum"),
    [("plain_g722", 1189264032), ("odd_scale", 2946294924), ("qmf", 4266589233), ("long_qmf", 325809299)],
)
def test_c_gives_the_bits_of_release_237bf1a(program, name, checksum):
    frames = program.analyze(name, np.arange(1000) ** 3 % 65521 - 32760)
    assert zlib.crc32(np.append(frames, program.synthesize(name, frames)).astype("<f8").tobytes()) == checksum


@pytest.mark.parametrize("name", ["sbc-8", "db4", "johnston-8a"])
def test_c_and_hdl_round_real_taps_to_the_same_word(tmp_path, name):
    in_c = qmfdesign.export(name, tmp_path / "bank.h", sample_bits=24)
    assert in_c.fixed == qmfdesign.export(name, tmp_path, "verilog", sample_bits=24, architecture="mac").fixed


def test_types_are_no_wider_than_they_need_be(program):
    def code(name):
        return (program.folder / f"{name}.h").read_text()

    assert "int64_t" not in code("g722") and "int16_t input[" in code("g722")
    assert not any("double" in code(name) for name, case in REAL.items() if case[1].get("precision") == "single")


@pytest.mark.parametrize("name", INTEGER | REAL)
def test_a_header_reads_back_as_its_design(program, name):
    design, again = program.designs[name], qmfdesign.load(program.folder / f"{name}.h")
    assert (again.family, again.channels, again.delay) == (design.family, design.channels, design.delay)
    assert again.taps == pytest.approx(design.taps, abs=1e-7 if "single" in str(REAL.get(name)) else 1e-15)


def test_the_guides_programs_compile(tmp_path):
    qmfdesign.export("g722", tmp_path / "g722.h")
    qmfdesign.export("sbc-8", tmp_path / "eight.h", precision="single", name="eight")
    blocks = re.findall(r"```c\n(.*?)```", (BOOK.parent / "docs/guide/c.md").read_text(), re.DOTALL)
    assert [tool(tmp_path, "gcc", "-fsyntax-only", *WARNINGS, "-xc", "-", stdin=b) for b in blocks] == [(0, "")] * 2


def test_a_hostile_name_stays_in_its_comment(tmp_path):
    qmfdesign.export(replace(qmfdesign.load("g722"), name=HOSTILE), tmp_path / "bank.h")
    assert tool(tmp_path, "gcc", "-fsyntax-only", *WARNINGS, "-xc", "-", stdin='#include "bank.h"') == (0, "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-f c --precision half", "--precision is single or double"),
        ("-f c --precision single --sample-bits 24", "--sample-bits for integers"),
        ("-f coe --precision single", "does not apply to the coe format"),
    ],
)
def test_a_precision_that_cannot_be_had_is_refused(run, options, message):
    outcome = run("export", "g722", *options.split())
    assert outcome.status == 2 and message in outcome.err and not outcome.out
