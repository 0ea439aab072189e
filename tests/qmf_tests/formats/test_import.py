"""Taps in other tools' formats. Every sample is written here, from G.722's published integers."""

import io
import json
import os
import struct
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import signal

import qmfdesign
from qmfdesign import InputError, csd

INTEGERS = qmfdesign.load("g722").fixed.integers
REALS = np.array(INTEGERS) / 8192
OTHER = qmfdesign.load("24b").taps


def joined(form, mark=", ", values=INTEGERS):
    return mark.join(map(form.format if isinstance(form, str) else form, values))


def saved(writer, *arguments, **arrays):
    buffer = io.BytesIO()
    writer(buffer, *arguments, **arrays)
    return buffer.getvalue()


def fcf(style, words, length=24):
    head = f"% Generated 12-Mar-2021\n% Coefficient Format: {style}\n% Filter Length : {length}\n\n"
    return f"{head}Numerator:\n{words}\n"


FORMS = {
    "matlab": f"h = [{joined('{}', ' ', INTEGERS[:12])} ... centre\n {joined('{}', ' ', INTEGERS[12:])}]/8192; % 13",
    "matlab bare continuation": f"h = [{joined('{}', ' ...' + chr(10))}];",
    "matlab column": f"h = 2^-13 * [{joined('{}', '; ')}]';",
    "matlab odd scale": f"h = [{joined('{}')}] ./ 1000",
    "python": f"TAPS: list[int] = [  # 24 taps\n{joined('{}')},\n]\nRATE = 16000",
    "numpy": f"h = np.array([{joined('{}')}], dtype=np.float64) / 2**13",
    "numpy repr": np.array_repr(REALS, precision=14),
    "numpy print": str(np.array(INTEGERS)),
    "numpy scalars": f"[{joined('np.float64({})', values=REALS.tolist())}]",
    "json": f'{{"rate": 16000, "taps": [{joined("{}")}]}}',
    "c": f"#define N 24\n/* 2 bands */ static const int16_t qmf[N] = {{ // 13 bits\n{joined('{}')} }};",
    "c floats": f"const float h[] = {{{joined('{}f', values=REALS.tolist())}}};",
    "c casts and products": f"Word16 coef[24] = {{{joined('(Word16) {} * 1L')}}};",
    "c hex": f"const int16_t h[24] = {{{joined(lambda n: f'0x{n & 0xFFFF:04X}')}}};",
    "c beside other tables": f"int steps[3] = {{1, 2, 4}};\nshort h[24] = {{{joined('{}')}}};",
    "assignments": "".join(f"h[{i}] = {n};\n" for i, n in enumerate(INTEGERS)),
    "scale on the next line": f"h = [{joined('{}')}] ...\n  /8192;",
    "ipython": f"In [3]: h\nOut[3]:\n{np.array_repr(np.array(INTEGERS))}",
    "numpy column": np.array_repr(np.array(INTEGERS)[:, None]),
    "c with an attribute": f"const int16_t h[24] __attribute__((aligned(4))) = {{{joined('{}')}}};",
    "c++ braces": f"constexpr std::array<int16_t, 24> h{{{joined('{}')}}};",
    "branches in columns": "A,B\n" + "".join(f"{a},{b}\n" for a, b in np.reshape(INTEGERS, (12, 2))),
    "tuple": f"h = (\n{joined('{}')},\n)",
    "vhdl": f"constant H : taps(0 to 23) := (\n{joined('{}')});",
    "macro": f"#define QMF_TAPS {{ \\\n{joined('{}')} }}",
    "hex after another type": f"int32_t state[24]; int16_t h[] = {{{joined(lambda n: f'{n & 0xFFFF:#x}')}}};",
    "json with a format": f'{{"format": "Q13", "taps": [{joined("{}")}]}}',
    "pandas": ",0\n" + "".join(f"{i},{n}\n" for i, n in enumerate(INTEGERS)),
    "count first": "24\n" + joined("{}", "\n"),
    "title with a number": "24 tap QMF filter\n" + joined("{}", "\n"),
    "matlab display": f"h =\n Columns 1 through 23\n{joined('{}', ' ', INTEGERS[:23])}\n Column 24\n 3",
    "coe of 13 bits": f"radix=16; coefdata={joined(lambda n: f'{n & 0x1FFF:04x}')};",
    "coe with a width in line": f"radix=10; coefficient_width=16; coefdata={joined('{}')};",
    "csd": joined(csd.to_string, "\n"),
    "csd with points": joined(csd.to_string, ",", REALS.tolist()),
    "coe": f"; 24 taps\nRADIX = 10;\nCoefData = {joined('{}', ',' + chr(10))}; the end",
    "coe on one line": f"radix=10; coefdata={joined('{}')};",
    "coe hex": f"Radix = 16;\nCoefficient_Width = 14;\nCoefData = {joined(lambda n: f'{n & 0x3FFF:04x}')};",
    "coe hex, extended": f"radix=16;\nCoefficient_Width = 14;\ncoefdata={joined(lambda n: f'{n & 0xFFFF:04x}')};",
    "coe binary": f"radix=2;\ncoefdata={joined(lambda n: f'{n & 0x1FFF:013b}')};",
    "fcf": fcf("Decimal", joined("{}", "\n", REALS.tolist())),
    "fcf hex": fcf("Hexadecimal", joined(lambda v: struct.pack(">d", v).hex(), "\n", REALS)),
    "gnu radio": f"restype,fir\nfs,16000.0\ngain,1\nntaps,24\ntaps,{joined('{}', ',', REALS.tolist())}\n",
    "both bands in columns": "n;h0;h1\n" + "".join(f"{i};{n};{n * (-1) ** i}\n" for i, n in enumerate(INTEGERS)),
    "with remarks": "n,h,note\n" + "".join(f"{i},{n},as printed\n" for i, n in enumerate(INTEGERS)),
    "fir as b and a": f"{joined('{}')}\n1{', 0' * 23}\n",
    "wrapped evenly": "\n".join(joined("{}", " ", INTEGERS[i : i + 12]) for i in (0, 12)),
    "a half beside a pair": f"int h[] = {{{joined('{}', values=INTEGERS[:12])}}}, g[] = {{1, 1}};",
    "a branch after a table": f"int q[] = {{9, 3, 5}}, f[] = {{{joined('{}', values=INTEGERS[::2])}}};",
    "c with room to spare": f"#define N 26 /* taps */\nint h[N] = {{{joined('{}')}}};",
    "python with spaced signs": f"h = [{joined('{}').replace('-', '- ')}]",
    "labels, remarks and a total": "name,tap,value,Remarks\n"
    + "".join(f"h{i},{i},{n},{'checked' if i % 3 else ''}\n" for i, n in enumerate(INTEGERS))
    + "Total,,8192,\n",
    "mat": saved(scipy_io.savemat, {"h": REALS, "fs": 16000.0, "a": 1.0, "x": np.zeros(200_000)}, do_compression=True),
    "npy": saved(np.save, np.array(INTEGERS, dtype=">i2")),
    "npz": saved(np.savez_compressed, taps=REALS[:, None], rate=16000),
}


def write(folder, content, name="taps.dat"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder / name)


@pytest.mark.parametrize("form", FORMS)
def test_integers_arrive_exactly(tmp_path, form):
    design = qmfdesign.load(write(tmp_path, FORMS[form]))
    assert design.fixed.integers == INTEGERS
    assert design.taps == pytest.approx(REALS, rel=1e-3 if "odd scale" in form else 0, abs=0)


def test_a_scale_is_applied_before_the_gain(tmp_path):
    design = qmfdesign.load(write(tmp_path, "h = [-3 67 67 -3]/64;"), gain=2)
    assert design.taps.tolist() == [-3 / 128, 67 / 128, 67 / 128, -3 / 128]
    assert "scale of 0.015625" in design.provenance.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        saved(scipy_io.savemat, {"old": REALS, "new": OTHER}),
        f"float old[] = {{{joined('{}')}}};\nfloat new[] = {{{joined('{}', values=OTHER.tolist())}}};",
        "old,new\n" + "".join(f"{a},{b}\n" for a, b in zip(REALS, OTHER, strict=True)),
        f"old,{joined('{}')}\nnew,{joined('{}', values=OTHER.tolist())}\n",
    ],
    ids=["mat", "c", "columns", "rows"],
)
def test_several_filters_are_listed_for_the_user_to_choose(tmp_path, content):
    path = write(tmp_path, content)
    with pytest.raises(InputError, match=r"several filters: 1 'old'.*2 'new'.*give .*taps\.dat:"):
        qmfdesign.load(path)
    assert qmfdesign.load(f"{path}:new").taps.tolist() == qmfdesign.load(f"{path}:2").taps.tolist() == OTHER.tolist()
    with pytest.raises(InputError, match="no table 'third'"):
        qmfdesign.load(f"{path}:third")


B, A = signal.butter(3, 0.4)
REFUSED = {
    "iir rows": (f"{joined('{}', values=B)}\n{joined('{}', values=A)}", "IIR"),
    "iir columns": ("".join(f"{b},{a}\n" for b, a in zip(B, A, strict=True)), "IIR"),
    "iir code": (f"b = {B.tolist()}\na = {A.tolist()}", "IIR"),
    "iir mat": (saved(scipy_io.savemat, {"Num": B, "Den": A}), "IIR"),
    "iir integrator": (saved(scipy_io.savemat, {"b": REALS, "a": [1.0, -1.0]}), "IIR"),
    "iir in integers": (f"b1 = [{joined('{}')}]; a1 = [8192 -4096 100];", "IIR"),
    "iir unnamed": (saved(np.savez, B, A), "IIR"),
    "a typo beside a filter": (f"a = [4, {joined('{}', values=INTEGERS[1:])}0]\nc = {OTHER.tolist()}", "a: .*symm"),
    "template length": (f"const int N = 22;\nstd::array<int, N> h = {{{joined('{}')}}};", "declared with 22"),
    "a function of it": (f"h = cumsum([{joined('{}')}]);", "cannot apply"),
    "a method of it": (f"h = np.array([{joined('{}')}]).round(2)", "cannot apply"),
    "a rounding cast": ("h = int16([0.1 0.49 0.49 0.1] * 256);", "converted to integers"),
    "iir fcf": (fcf("Decimal", joined("{}", "\n", B), 4) + "Denominator:\n" + joined("{}", "\n", A), "IIR"),
    "iir gnu radio": ("restype,iir\nb,1,2\na,1,3", "IIR"),
    "complex gnu radio": ("restype,fir\ntaps,(0.5+0.1j),(0.5-0.1j)", "complex"),
    "complex text": ("0.5+0.1j\n0.5-0.1j", "complex"),
    "complex code": ("h = [0.5+0.1i 0.5-0.1i]", "complex"),
    "complex npy": (saved(np.save, REALS * 1j), "complex"),
    "matlab 7.3": (b"MATLAB 7.3 MAT-file" + bytes(600), "save -v7"),
    "short mat": (saved(scipy_io.savemat, {"h": REALS})[:-40], "damaged"),
    "short npy": (saved(np.save, REALS)[:-8], "damaged"),
    "pickled npy": (saved(np.save, np.array([1, "a"], dtype=object)), "no vector"),
    "c length": (f"int h[22] = {{{joined('{}')}}};", "declared with 22 values, but has 24"),
    "fcf length": (fcf("Decimal", joined("{}", "\n"), 25), "declared with 25"),
    "arithmetic": ("h = [1 - 2 - 2 1]", "line 1: a sign stands apart"),
    "unknown scale": ("h = [-3 67 67 -3] / total;", "cannot apply"),
    "offset": ("h = [-3 67 67 -3] + 1", "cannot apply"),
    "code": ("h = [1, 2,\n exit(3), 1]", "line 2: 'exit"),
    "huge power": ("h = [9**9**9, 1, 1]", "not a number"),
    "abbreviated": ("[0.1, 0.2, ..., 0.2, 0.1]", "abbreviated"),
    "coe semicolons": ("radix=10;\ncoefdata=-3;\n67;\n67;\n-3;", "follow the ';'"),
    "coe radix": ("coefdata=1,1;", "radix"),
    "coe digit": ("radix=2;\ncoefdata=01,\n02;", "line 3"),
    "coe width": ("radix=16;\ncoefficient_width=6;\ncoefdata=7f,7f;", "does not fit"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_their_cause(tmp_path, case):
    content, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        qmfdesign.load(write(tmp_path, content))


def test_an_array_that_claims_to_be_huge_is_not_loaded(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive, archive.open("h.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with pytest.raises(InputError, match="no vector"):
        qmfdesign.load(tmp_path / "a.npz")


def test_a_stated_gain_is_ignored_once_the_taps_are_rescaled(tmp_path):
    assert qmfdesign.load(write(tmp_path, "# qmfdesign gain: 4096\n" + joined("{}"))).provenance.gain == 8192


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(FORMS["c"].encode("utf-16"))))
    assert run("improve", "-", "--restarts", 0).status == 0
    assert qmfdesign.load(Path("stdin-improved.json")).baseline.fixed.integers == INTEGERS


@pytest.mark.skipif(not Path("/dev/fd").exists(), reason="needs pipes that have a path")
def test_a_pipe_with_a_path_and_the_command_that_repeats_it(run):
    reader, writer = os.pipe()
    os.write(writer, joined("{}", values=INTEGERS[:12]).encode())
    os.close(writer)
    reading = f"/dev/fd/{reader} --gain 8192 --half outer-first"
    status, out, _ = run("improve", *reading.split(), "--restarts", 0, "--json")
    os.close(reader)
    assert status == 0
    assert json.loads(out)["search"]["command"] == f"qmfdesign improve {reading} --restarts 0 --seed 0"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("\u22123;67;67;\u22123\n# \u03c0/2\u2248", "utf-8"),
        ("\u22123\xa067\xa067\xa0\u22123", "utf-8"),
        ("# h\n\u22123\n67\n67\n\u22123", "utf-16-be"),
        ("# \xa9 \xbd\n\u20133\xa067\xa067\xa0\u20133\n", "cp1252"),
        ("# \u4f4e\u901a\u6ee4\u6ce2\u5668\n-3 67 67 -3\n", "gbk"),
        ("# \u30d5\u30a3\u30eb\u30bf\u4fc2\u6570\n-3 67 67 -3\n", "shift_jis"),
    ],
)
def test_a_short_file_is_not_taken_for_another_encoding(tmp_path, text, encoding):
    assert qmfdesign.load(write(tmp_path, text.encode(encoding))).fixed.integers == (-3, 67, 67, -3)
