from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import qmfdesign
from qmfdesign import InputError, InputWarning

TAPS = qmfdesign.load("johnston-8a").taps
WORDS = [repr(tap) for tap in TAPS.tolist()]
COLUMN = "\n".join(WORDS) + "\n"
G722 = qmfdesign.load("g722").taps

SAVED_FORMS = {
    "column": COLUMN,
    **{f"row with {mark!r}": mark.join(WORDS) for mark in [",", ", ", ";", "\t", " ", " | ", "\u00a0"]},
    "wrapped": ", ".join(WORDS[:5]) + ",\n" + ", ".join(WORDS[5:]),
    "comments": "# 8 taps\n% v1.2\n// 3\n/* 4\n5 */\n; note 6\n" + COLUMN.replace("\n", " # 7\n"),
    "crlf and blank lines": COLUMN.replace("\n", "\r\n\r\n"),
    "cr": COLUMN.replace("\n", "\r"),
    "bom": COLUMN.encode("utf-8-sig"),
    **{name: COLUMN.encode(name) for name in ["utf-16", "utf-16-le", "utf-16-be", "utf-32"]},
    "latin-1": ("# r\u00e9ponse\n" + COLUMN).encode("latin-1"),
    "typographic minus": COLUMN.replace("-", "\u2212"),
    "decimal commas": COLUMN.replace(".", ","),
    "decimal commas in a row": ";".join(WORDS).replace(".", ","),
    "quoted decimal commas": ",".join(f'"{word.replace(".", ",")}"' for word in WORDS),
    "title and header": "Johnston filter, 8 taps\n\ncoefficient\n-----\n" + COLUMN,
    "index": "n,h\n" + "".join(f"{i},{word}\n" for i, word in enumerate(WORDS)),
    "index last": "".join(f"{word}\t{i + 1}\n" for i, word in enumerate(WORDS)),
    "index and decimal commas": "".join(f"{i};{word.replace('.', ',')}\n" for i, word in enumerate(WORDS)),
    "pandas row": "0,1,2,3,4,5,6,7\n" + ",".join(WORDS),
    "labelled row": "taps," + ",".join(WORDS),
    "assignment": f"h = [{' '.join(WORDS)}];",
    "tuple": f"({', '.join(WORDS)})",
    "braces": "{" + "f, ".join(WORDS) + "f}",
    "fortran": "".join(f"{tap:+.9E}\n".replace("E", "D") for tap in TAPS),
    "markdown": f"```csv\n{COLUMN}```\n",
}


def write(folder, content):
    path = folder / "taps.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_ordinary_files_give_the_clean_result(tmp_path, form):
    assert qmfdesign.load(write(tmp_path, SAVED_FORMS[form])).taps.tolist() == TAPS.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# nothing\n", "no numbers"),
        (bytes(range(256)), "binary"),
        (bytes(64), "binary"),
        ("0.1\n0.2\n0.3x\n0.1\n", r"line 3: '0\.3x' is not a number"),
        ("0.1x\n" + COLUMN, "line 1"),
        ("about 0.1\n" + COLUMN, "line 1"),
        ("/* a\nb */ 1\n1_000\n", "line 3"),
        ("0.1\n#DIV/0!\n0.1\n", "line 2"),
        ("nan\n1\n1\nnan\n", "line 1.*NaN"),
        ("1\n1e999\n", "line 2.*finite"),
        ("0 0 0 0", "all the taps are zero"),
        ("1 2 1", "odd length"),
        ("12\n3,876\n3,876\n12\n", "line 2.*thousands"),
        ("0.1\n0,5\n0,5\n0.1\n", "line 2.*decimal comma"),
        ("0;1\n1\n2;5\n3;1\n", "line 2: a cell is empty"),
        ("1 " * 2000, "limit of 1024"),
        ("1 " * 600_000, "limit of 1 MB"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_files_name_their_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        qmfdesign.load(write(tmp_path, content))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("jonston-32e", "Did you mean johnston-32e"),
        ("G723", "Did you mean g722"),
        ("x" * 5000, "not a file"),
        ("", "not a file"),
        (".", "folder"),
        (G722 + np.eye(24)[3] * 0.01, "not symmetric: tap 4 "),
        (G722 * (-1) ** np.arange(24), "high-pass"),
        (signal.firwin(32, 0.2), r"not a QMF prototype.*0\.1"),
        (signal.firwin(32, 0.8), "not a QMF prototype"),
        (np.ones(8), "not a QMF prototype"),
        ([1, np.nan, np.nan, 1], "NaN"),
        (TAPS * 1j, "complex"),
        (np.ones((2, 4)), "one row or one column"),
        ([], "no taps"),
        (None, "expected a catalogue name"),
        (["a", "b"], "expected a catalogue name"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_sources_name_their_cause(source, message):
    with pytest.raises(InputError, match=message):
        qmfdesign.load(source)


@given(st.text("0123456789.,;-e \n#h=[]{}\"()'/*", max_size=30) | st.binary(max_size=30))
def test_any_file_loads_or_is_refused_cleanly(tmp_path_factory, content):
    try:
        assert len(qmfdesign.load(write(tmp_path_factory.mktemp("fuzz"), content)).taps) % 2 == 0
    except InputError as error:
        assert "taps.txt" in str(error)


@pytest.mark.parametrize("name", ["32e", "32E", "Johnston-32E", "johnston_32e", "JOHNSTON 32e"])
def test_catalogue_names_are_forgiving(name):
    assert qmfdesign.load(name).name == "johnston-32e"


HALVES = {"inner-first": G722[12:], "outer-first": G722[:12], "even-taps": G722[::2], "odd-taps": G722[1::2]}


@pytest.mark.parametrize("half", HALVES)
def test_a_half_is_mirrored_in_the_one_way_that_works(half):
    for design in (qmfdesign.load(HALVES[half]), qmfdesign.load(HALVES[half], half=half)):
        assert design.taps.tolist() == G722.tolist() and half in design.provenance.notes[0]
    for wrong in HALVES.keys() - {half}:
        with pytest.raises(InputError, match="give no options"):
            qmfdesign.load(HALVES[half], half=wrong)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("taps", "channels"),
    [
        (signal.firwin(32, 0.5), None),
        (signal.firwin(63, 0.142, window=("kaiser", 9)), 4),
        (np.sin(np.pi * (np.arange(64) + 0.5) / 64), 32),
    ],
)
def test_an_asymmetry_of_rounding_error_draws_no_warning(taps, channels):
    taps[3] = np.nextafter(taps[3], 1)
    assert qmfdesign.load(taps, channels=channels).provenance.notes == ()


def test_asymmetry_in_the_last_digit_is_averaged_with_a_notice():
    taps = [*TAPS[:3], 0.4899808, 0.4899806, *TAPS[5:]]
    with pytest.warns(InputWarning, match="averaged"):
        design = qmfdesign.load(taps)
    assert design.taps[3] == design.taps[4] == pytest.approx(0.4899807, abs=1e-15)
    assert "averaged" in design.provenance.notes[0]


@pytest.mark.parametrize("gain", [1, 2**0.5, 2, 8192, -1, 2.0**-40, 2.0**900])
def test_a_gain_near_a_power_of_root_two_is_exactly_that_power(gain):
    design = qmfdesign.load(G722 * gain)
    assert design.provenance.gain == gain
    assert design.taps == pytest.approx(G722, rel=1e-15)


def test_any_other_gain_minimises_the_reconstruction_error():
    design = qmfdesign.load(G722 * 1234.5)
    for factor in (1 - 1e-6, 1 + 1e-6):
        assert qmfdesign.evaluate(G722 * 1234.5, gain=design.provenance.gain * factor).E_r > design.metrics.E_r


@pytest.mark.parametrize("name", ["dft", "one-end-kept", "cosine-synthesis-kept"])
def test_a_gain_keeps_a_saved_designs_second_prototype_and_its_sample_rate(name):
    saved = replace(qmfdesign.load(Path(__file__).parents[2] / f"released/format-3-{name}.json"), fs=8000)
    again = qmfdesign.load(saved, gain=1)
    assert again.synthesis_taps == pytest.approx(saved.synthesis_taps) and again.fs == 8000
    assert qmfdesign.load(saved, gain=2).taps == pytest.approx(saved.taps / 2)


@pytest.mark.parametrize("gain", [0, np.nan, np.inf, 1e9, -1, "two"])
def test_a_senseless_gain_is_refused(gain):
    with pytest.raises(InputError, match="gain"):
        qmfdesign.load(G722, gain=gain)
