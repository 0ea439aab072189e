"""A table is taken only if it is the one that works. Every file here is made from the catalogue, or from a formula."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import qmfdesign
from qmfdesign import InputError

G722 = np.array(qmfdesign.load("g722").fixed.integers)
SBC = qmfdesign.load("sbc-4").taps
PADDED = np.append(0, SBC)
ALLPASS = np.array(qmfdesign.load("webrtc-allpass").fixed.integers)
DB2 = np.array([1 + 3**0.5, 3 + 3**0.5, 3 - 3**0.5, 1 - 3**0.5]) / 8
JOHNSTON = np.rint(qmfdesign.load("16a").taps * 2**15)


def c(name, values, size=""):
    listed = str(np.asarray(values).tolist()).replace("[", "{").replace("]", "}")
    return f"const double {name}[{size}]{'[]' * (np.ndim(values) - 1)} = {listed};\n"


def vorbis(channels):
    return np.sin(np.pi / 2 * np.sin(np.pi * (np.arange(2 * channels) + 0.5) / (2 * channels)) ** 2)


def sine(channels):
    return np.sin(np.pi * (np.arange(2 * channels) + 0.5) / (2 * channels))


def load(folder, text, choice="", **reading):
    (folder / "t").write_text(text)
    return qmfdesign.load(f"{folder}/t{choice}", **reading)


STEPS = c("steps", [3, 90, 20, 700, 41])
PATHS = c("direct", ALLPASS[::2]) + c("delayed", ALLPASS[1::2])
POINTERS = (
    "struct set { const double *steps; int n, m; };\nconst struct set sets[1][2] = {{{steps, 5, 1}, {steps, 5, 2}}};\n"
)
SIGNS = (-1) ** (np.arange(40) // 8) * np.where(np.arange(40) % 8 < 2, -1, 1)
READ = {
    "two paths": (PATHS, {"family": "allpass"}, ALLPASS),
    "branch rows": (STEPS + POINTERS + c("branch", [G722[::2], G722[1::2]]), {}, G722),
    "phase rows": (c("phases", PADDED.reshape(5, 8).T), {"channels": 4}, SBC),
    "short initialiser": (c("half", PADDED[:21], 40), {"channels": 4}, SBC),
    "quarter blocks": (c("signed", PADDED * SIGNS), {"channels": 4}, SBC),
    "haar": (c("smooth", [0.5, 0.5]) + c("detail", [0.5, -0.5]), {"family": "orthogonal"}, [1, 1]),
    "a shift in a condition": (
        f"#define BITS 16\n#if (1 << (BITS - 1)) == 32768\n{c('h', G722)}#else\n{c('h', JOHNSTON)}#endif",
        {},
        G722,
    ),
    "an undone macro": (f"#undef A\n#if defined A && B\n{c('h', JOHNSTON)}#else\n{c('h', G722)}#endif", {}, G722),
    "a window behind a macro": (
        f"{c('rise32', vorbis(32)[:32])}#ifdef SHORT\n{c('rise30', vorbis(30)[:30])}#endif",
        {"channels": 30},
        vorbis(30),
    ),
    "deep in open branches": (
        f"#ifndef G\n#define G\n#if A\n{STEPS}#elif B == 3\n#ifdef C\n#else\n#if D > 2\n{c('h', G722)}"
        + "#endif\n" * 4,
        {},
        G722,
    ),
    "integers or reals": (f"#if FIXED\n{c('h', np.rint(G722 / 3))}#else\n{c('h', G722 / 1e4)}#endif", {}, G722),
    "a column of small numbers": (
        "t,h\n" + "".join(f"{n / 8000},{tap}\n" for n, tap in enumerate(DB2)),
        {"family": "orthogonal"},
        DB2,
    ),
    "a sine window among others": (STEPS + c("w", sine(32)), {"channels": 32}, sine(32)),
    "half of one": (STEPS + c("w", sine(16)[:16]), {"channels": 16}, sine(16)),
    "a short window among others": (STEPS + c("w", sine(3)), {"channels": 3}, sine(3)),
    "half of one, alone": (c("w", vorbis(3)[:3]), {"channels": 3}, vorbis(3)),
    "a prototype beside four twiddles": (c("cosines", sine(4)[4:]) + c("h", SBC), {"channels": 4}, SBC),
    "a list over several lines, in a branch": (
        f"#if 0\n{c('h', JOHNSTON)}#else\n{c('h', G722)}#endif".replace(",", ",\n"),
        {},
        G722,
    ),
    "a poor filter beside a short list": (STEPS + c("h", signal.firwin(32, 0.5)), {}, signal.firwin(32, 0.5)),
}


@pytest.mark.parametrize("case", READ)
def test_the_table_that_works_is_taken(tmp_path, case):
    text, reading, expected = READ[case]
    taps = load(tmp_path, text, **reading).taps
    assert taps / taps.max() == pytest.approx(np.divide(expected, np.max(expected)), abs=1e-12)


BANDS = qmfdesign.load("melgan-4").bank().analysis
REFUSED = {
    "parity": (c("odd", [bin(n).count("1") % 2 for n in range(16)]), {"channels": 4}, "stopband"),
    "indices": (c("slot", [0, 1, 8, 9, 4, 5, 12, 13, 2, 3, 10, 11, 6, 7, 14, 15]), {"channels": 16}, "does not suit"),
    "band filters": (f"bands = {BANDS.tolist()}", {"channels": 4}, "file holds .*bands"),
    "square roots": (STEPS + c("roots", np.sqrt(np.arange(50))), {}, "To measure one as it is"),
    "cosines": (STEPS + c("cosines", np.cos(np.pi * np.arange(65) / 128)), {}, "To measure one as it is"),
    "open branches": (f"#ifdef A\n{c('h', G722)}#else\n{c('h', JOHNSTON)}#endif", {}, "several filters"),
    "an empty first cell": ("n,p\n0,\n" + "".join(f"{n + 1},{v}\n" for n, v in enumerate(SBC)), {}, "line 2: .*empty"),
    "an empty last cell": ("".join(f"{n},{v},1\n" for n, v in enumerate([*SBC, ""])), {"channels": 4}, "line 40"),
    "an empty cell in quotes": ('h\n""\n' + "\n".join(map(str, SBC[1:])), {"channels": 4}, "line 2: .*empty"),
    "thousands": ("".join(f'h{n},{n},"{v:,}"\n' for n, v in enumerate(G722)), {}, "line 12: .*thousands"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_no_other_table_is_guessed(tmp_path, case):
    text, reading, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        load(tmp_path, text, **reading)


ADVISED = {
    "offsets first": (c("bias", [[-2, 0, 0, 0], [-4, 0, 0, 2]]) + c("proto", PADDED), "", "cosine, 4 channels, 39"),
    "an unnamed all-pass list": ("\n".join(map(str, ALLPASS)), "", "allpass, 6"),
    "two paths": (PATHS, "", "allpass, 6"),
    "paths among other lists": (STEPS + PATHS, "--family allpass", "allpass, 6"),
    "a QMF with too many channels": (STEPS + c("h", G722), "--channels 8", "24 taps"),
}


@pytest.mark.parametrize("case", ADVISED)
def test_advice_gives_the_bank(run, case):
    text, options, expected = ADVISED[case]
    Path("t").write_text(text)
    status, _, err = run("evaluate", "t", *options.split())
    only, advice = re.search(r"give (only )?(t\b.*)\.", err).groups()
    assert status == 2 and expected in run("evaluate", *shlex.split(advice), *([] if only else options.split())).out


def test_a_named_table_is_measured_however_poor_but_an_iir_filter_is_not(tmp_path):
    assert load(tmp_path, STEPS + c("h", SBC), ":h", channels=7).metrics.snr_db < 20
    assert load(tmp_path, c("h", [1, 3, 3, 1]), ":h", family="orthogonal").metrics.snr_db < 15
    with pytest.raises(InputError, match=r"IIR.*taps alone$"):
        load(tmp_path, "".join(map(c, "ba", signal.butter(3, 0.5))), ":b", family="qmf")


def test_a_low_delay_prototype_that_is_kept_in_reverse_with_padding_is_turned_round():
    design = qmfdesign.load(Path(__file__).parents[2] / "released/format-2-low-delay.json")
    again = qmfdesign.load(np.pad(design.taps[::-1], (0, 6)))
    assert again.delay == design.delay and again.taps == pytest.approx(design.taps)


@given(st.lists(st.lists(st.integers(-4, 40), min_size=2, max_size=12), min_size=1, max_size=4), st.booleans())
def test_small_tables_never_displace_the_filter(tmp_path_factory, tables, ascending):
    decoys = "".join(c(f"t{n}", sorted(table) if ascending else table) for n, table in enumerate(tables))
    assert load(tmp_path_factory.mktemp("c"), decoys + c("half", G722[:12])).fixed.integers == tuple(G722)
