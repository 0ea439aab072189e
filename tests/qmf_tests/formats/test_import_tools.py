"""What is read is what the file's own tool would read, and any advice works when it is followed."""

import io
import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io as scipy_io
from scipy import signal

import qmfdesign
from qmfdesign import InputError, csd
from qmfdesign._formats.read.c_source import read_c

K = (308, -2315, 2275, 16056, 16056, 2275, -2315, 308)
REALS = (0.0094, -0.0706, 0.0694, 0.49, 0.49, 0.0694, -0.0706, 0.0094)
G722 = qmfdesign.load("g722").fixed.integers
HIGH = [tap * (-1) ** n for n, tap in enumerate(K)]


def each(form, mark=", ", values=K):
    """`form` for each value v, with its index n, its 16-bit word w, and its sign s and magnitude m."""
    fields = (
        {"v": v, "n": n, "w": int(v) & 0xFFFF, "s": "-" if v < 0 else "", "m": abs(v)} for n, v in enumerate(values)
    )
    return mark.join(form.format(**named) for named in fields)


def lines(form, values=K):
    return each(form, "\n", values) + "\n"


def load(folder, name, text, **reading):
    (folder / name).write_text(text)
    return qmfdesign.load(folder / name, **reading)


def accounting(form, mark="\n"):
    return mark.join(form.format(-tap) if tap < 0 else str(tap) for tap in K)


MIF = "-- 8 taps\nWIDTH=16; DEPTH={};\nADDRESS_RADIX=UNS;\nDATA_RADIX={}; % a\ncomment 3 %\nCONTENT\nBEGIN\n{}END;\n"
SAME = {
    "sized.v": "wire signed [15:0] lp [0:7];\n" + lines("assign lp[{n}] = 16'h{w:04X}; // tap {n}"),
    "signed.v": "initial begin\n" + lines("  h[{n}] <= {s}16'sd{m};") + "end\nassign y = {x[3:0], 2'b00};",
    "magnitudes.v": lines("h[{n}] = {s}14'd{m};"),
    "binary.v": lines("h[{n}] = 16'b{w:019_b};"),
    "rom.v": "case (addr)\n" + lines("3'd{n}: coef = 16'd{w};") + "default: coef = 0;\nendcase",
    "parameters.v": lines("localparam signed [15:0] H{n} = {s}16'd{m};"),
    "shuffled.v": "".join(sorted(lines("h[{n}] = {v};").splitlines(True), key=lambda line: line[-4:])),
    "pattern.sv": "localparam logic signed [15:0] H [8] = '{" + each("16'h{w:x}") + "};",
    "calls.vhd": "-- 8 taps (1, 2)\nconstant H : taps := (\n" + each("to_signed({v}, 16)") + ");",
    "words.vhd": "constant H : taps := (" + each('x"{w:04X}"') + ");",
    "typed.js": "export const lp = new Int16Array([" + each("0x{w:x}") + "]);",
    "from.js": "const lp = Float64Array.from([" + each("{v}") + "]);",
    "dtype.py": "h = np.array([" + each("{v}") + "], dtype='int16') / 32768",
    "cut.py": "h = [" + each("int({v}.9)") + "]",
    "block.m": "%{\nh = [-3 67 67 -3];\n%}\nh = int16([" + each("{v}") + "]);",
    "table.rs": "const H: [i16; 8] = [" + each("{v}") + "];",
    "Table.java": "static final short[] H = new short[] {" + each("(short) 0x{w:X}") + "};",
    "unsigned.h": "const uint16_t h[] = {" + each("0x{w:04x}u") + "};",
    "rows.c": "short h[2][8] = {{" + each("{v}") + "},\n{" + each("{v}", values=HIGH) + "}};",
    "struct.c": "#include <x.h>\nstruct fir f = { .length = 8, .taps = {" + each("{v}") + "} };",
    "list.h": "#define TAPS " + each("{v}", ", \\\n") + "\n",
    "dead.h": "#if 0\nshort h[] = {-3, 67, 67, -3};\n#else\nshort h[] = {" + each("{v}") + "};\n#endif",
    "default.h": "#ifdef SMALL\nshort h[] = {-3, 67, 67, -3};\n#else\nshort h[] = {" + each("{v}") + "};\n#endif",
    "feature.h": "int q[] = {1, 2, 3};\n#if HAVE_QMF\nshort h[] = {" + each("{v}") + "};\n#endif",
    "stores.c": "short h[8];\nvoid init(void) {\n" + lines("h[{n}] = {v}.7;") + "}",
    "beside_iir.c": "float dc_b[] = {.5, .5}, dc_a[] = {1, -.9};\nshort h[] = {" + each("{v}") + "};",
    "wrapped.txt": "const short\nh[8]\n=\n{" + each("{v}.6") + "};",
    "inside.inc": each("(short)({v}.6)", ",\n"),
    "defines.h": lines("#define TAP{n} ({v})"),
    "of.js": "let h = Float32Array.of(" + each("{v}") + ");",
    "floor.py": "h = [" + each("{v}1//10", values=K).replace("51//", "50//") + "]",
    "literals.txt": lines("16'h{w:04X}"),
    "unsized.v": lines("assign h[{n}] = {s}'h{m:x};"),
    "coloured.txt": lines("\x1b[32m{v}\x1b[0m"),
    "address.mem": "@4\n" + lines("{w:04x}", K[4:]) + "@00 // start\n" + lines("{w:04x}", K[:4]),
    "each.txt": lines("@{n:x} {w:04x}"),
    "underscores.hex": re.sub(r"(?m)^..", r"\g<0>_", lines("{w:04x}")),
    "bits.mem": lines("{w:019_b}"),
    "bits.txt": lines("{w:016b}"),
    "words.dat": lines("{w:04X}"),
    "xilinx.mif": lines("{w:016b}"),
    "deep.coe": "memory_initialization_radix=16;\nmemory_initialization_vector=" + each("{w:04x}") + ",0,0,0,0;",
    "old.coe": "Component_Name=rom;\nData_Width=16;\nRadix=16;\nMEMDATA=" + each("{w:x}") + ";",
    "sets.coe": "radix=10;\ncoefdata=" + each("{v}", values=[*HIGH, *K, *HIGH]) + ";",
    "twice.coe": "radix=10;\ncoefdata=" + each("{v}", values=[*K, *K]) + ";",
    "hex.mif": MIF.format(16, "HEX", lines("{n} : {w:04X};") + "[8..15] : 0;\n"),
    "signed.mif": MIF.format(8, "DEC", "0 : " + each("{v}", " ") + ";\n"),
    "unsigned.mif": MIF.format(256, "UNS", "[0..255] : 0;\n" + lines("{n}:{w};")),
    "brackets.csv": "tap\n" + accounting("({})"),
    "brackets_row.csv": accounting('"({})"', ","),
    "brackets_comma.csv": accounting("({},0)"),
    "trailing.csv": accounting("{}-"),
}


@pytest.mark.parametrize("name", SAME)
def test_each_tools_file_gives_the_same_integers(tmp_path, name):
    assert load(tmp_path, name, SAME[name]).fixed.integers == K


PRELUDE = """#include <stdint.h>
typedef short word; typedef word coef;
enum { SHIFT = 7 };
#define ONE (1 << 15)
#define Q15(x) ((int16_t)((x) * ONE /* cut,
   not rounded */ ))
#define NEAR(x, bits) ((coef)((x) * (1L << (bits)) + ((x) >= 0 ? 0.5 : -0.5)))
"""
EXPRESSIONS = """(short)(-0.0706*127.0); (short)-0.7*10; Q15(-0.0706); NEAR(-0.0706, SHIFT); NEAR(0.49, 15); -7/2; -7%3
-7/2.0; 1/3*3; -2315>>2; 010; 0xF6F5; (word)0xF6F5; (signed char)200; (unsigned char)-3; (int)(0.49f*2147483648.0)
(int)(0.1f*1e9f); (int)(0.1*1e9); Q15(1.0); -1u/2; ~5^3; 0xFFFFFFFF+1; 1.e2; -.5e1; 3 - -2; (int32_t)40000.9; 0x1p4
(long)(float)16777217; 1e3 * (2 > 1); -0x10; (uint16_t)70000 - 5000"""


@pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")
def test_c_tables_are_what_gcc_stores(tmp_path):
    body = ",\n".join(re.split("[;\n]", EXPRESSIONS))
    kinds = ("coef", "int", "long long", "double")
    tables = PRELUDE + "".join(f"const {kind} t{n}[] = {{{body}}};\n" for n, kind in enumerate(kinds))
    prints = each(
        'for (unsigned i = 0; i < sizeof t{n} / sizeof *t{n}; i++) printf("%.17g ", 1. * t{n}[i]);', "", [0] * 4
    )
    program = f"#include <stdio.h>\n{tables}int main(void) {{ {prints} }}"
    subprocess.run(["gcc", "-w", "-xc", "-", "-o", tmp_path / "a"], input=program, text=True, check=True)
    stored = subprocess.run([tmp_path / "a"], capture_output=True, check=True).stdout.split()
    assert [value for table in read_c(tables) for value in table.values] == [*map(float, stored)]


def test_cpp_casts_and_constants(tmp_path):
    table = each("static_cast<std::int16_t>({v} * kOne)", values=REALS)
    text = f"constexpr double kOne = 1 << 15;\nconstexpr std::array<int, 8> h{{{table}}};"
    assert load(tmp_path, "a.hpp", text).fixed.integers[:4] == (308, -2313, 2274, 16056)


B, A = (each("{v}", values=part.round(6)) for part in signal.butter(3, 0.5))
NAMES = "NUM_lp DEN_lp, lp_b lp_a, b_coeffs a_coeffs, kNumerator kDenominator, ACoef BCoef, ff fb, top under, bz az"


@pytest.mark.parametrize("names", NAMES.split(", "))
@pytest.mark.parametrize("form", ["float {}[] = {{{}}};\n", "{} = [{}]\n"])
def test_an_iir_pair_is_refused_under_any_names(tmp_path, names, form):
    top, bottom = names.split()
    with pytest.raises(InputError, match="IIR"):
        load(tmp_path, "a.txt", form.format(bottom, A) + form.format("rates", "8, 16") + form.format(top, B))


DOUBLING = "#define A0 1,\n" + "".join(f"#define A{n + 1} A{n} A{n}\n" for n in range(40))
CSD = [csd.to_string(tap) for tap in K]
REFUSED = {
    "no_lead.c": (f"float lp_b[] = {{{B}}}, lp_a[] = {{0, 0.3333, 0}};", "IIR"),
    "unread.c": (f"float b_coeffs[] = {{{B}}};\nfloat a_coeffs[] = {{A0, A1, A2, A3}};", "IIR"),
    "named.py": (f"import numpy as np\nB_LP = np.array([{B}])\nA_LP = [{A}]", "numerator 'B_LP'"),
    "stacked.txt": (f"# Numerator\n{B}\n# Denominator\n{A}", "IIR"),
    "changed.m": ("h = [" + each("{v}") + "];\nh(4) = 16000;", "line 2: an element of h is changed"),
    "q14.c": ("short p[] = {2731, 8192, 8192, 2731}, q[] = {16384, 0, 5461, 0};", "IIR"),
    "unknown.h": ("short h[] = {\n" + each("Q15({v})", ",\n", REALS) + "};", "line 2: 'Q15' .*#define"),
    "type.h": ("coef h[] = {" + each("(coef)({v} * 127)", values=REALS) + "};", "typedef"),
    "line.h": ("/* a\nb */\n#define N \\\n 4\n#if 0\nx\n#endif\nint h[N] = {1, // c\n2,\n2x, 1};", "line 10: '2x'"),
    "comma.h": ("int h[] = {-3, 67\n -67, 67, -3, 0x};", "line 2: '0x'"),
    "include.h": ('short h[] = {\n#include "taps.inc"\n};', "line 2: .*#include"),
    "arguments.h": ("#define Q(x, n) x\nshort h[] = {Q(1), Q(1)};", "line 2: macro Q requires 2"),
    "doubling.h": (DOUBLING + "int h[] = {A40};", "expand past the limit"),
    "nested.h": ("#define D(x) x x x x x x x x\nint h[] = {" + "D(" * 30 + "1," + ")" * 30 + "};", "macro|limit"),
    "shift.h": ("#if 1 << 99999999999\n#endif\nint h[] = {1 << 99999999999, 1};", "line 3"),
    "dtype.py": ("h = np.array([" + each("{v}.5") + "], dtype=np.int16)", "converted to integers"),
    "typed.js": ("h = new Int16Array([" + each("{v} * 127", values=REALS) + "]);", "converted to integers"),
    "gap.v": (lines("h[{n}] = {v};").replace("h[2]", "h[9]"), "element 2 of h is never set"),
    "twice.v": (lines("h[{n}] = {v};").replace("h[2]", "h[1]"), "line 3: element 1 is set a second time"),
    "narrow.v": (lines("h[{n}] = 12'h{w:x};"), "line 2: .* does not fit its 12 bits"),
    "unknown.v": (lines("h[{n}] = 16'h{w:x};").replace("8e3", "8ex", 1), "line 3"),
    "gap.mem": ("0134 f6f5\n@4\n0134", "line 3: .*address 2"),
    "digit.mem": (lines("{w:016b}").replace("0011111010111000", "0011111010111020", 1), "line 4"),
    "intel.hex": (":020000000134C9\n:00000001FF\n", "Intel HEX"),
    "depth.mif": (MIF.format(4, "DEC", lines("{n} : {v};")), "line 12: .*DEPTH"),
    "semicolon.mif": (MIF.format(8, "DEC", "0 : 1;\n1 : 2\n2 : 3;\n"), "line 9: .*semicolon"),
    "mixed.csv": ("-3\n(67)\n67\n-3", "line 2"),
    "csd.txt": ("\n".join([*CSD[:5], "+0o-", *CSD[6:]]), "line 6: .*signed digits"),
    "legall.txt": ("-0.125 0.25 0.75 0.25 -0.125", "biorthogonal wavelet"),
    "cdf.py": ("g = [-0.0645, -0.0407, 0.4181, 0.7885, 0.4181, -0.0407, -0.0645]", "biorthogonal wavelet"),
    "db2.txt": ("0.48296291 0.8365163 0.22414387 -0.12940952", "orthogonal bank"),
    "decoys.c": ("int edges[] = {-200, 200, 900}, steps[] = {-1, 2, 100};", "no working"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_cause_and_its_line(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("qmfdesign._formats.read.c_preprocessor._MOST_EXPANDED", 100_000)  # It is reached sooner.
    Path("taps.inc").write_text(each("{v}"))
    with pytest.raises(InputError, match=REFUSED[name][1]):
        load(tmp_path, name, REFUSED[name][0])


def test_a_document_without_its_format_says_so(tmp_path):
    document = {key: value for key, value in qmfdesign.load(K).to_dict().items() if key != "format"}
    with pytest.raises(InputError, match='"format" key is missing'):
        load(tmp_path, "a.json", json.dumps(document))


def c_table(name, values):
    return f"static const int {name}[{len(values)}] = {{{each('{v}', values=values)}}};\n"


CODEC = "".join(c_table(f"table{n}", [-200 - n, 200, 900 + 40 * n, *range(1000, 1000 + n % 5)]) for n in range(25))
ADVISED = {
    "the wrong half": (c_table("edges", [-200, 200, 900]) + c_table("qmf", K[1::2]), "--half outer-first", K),
    "no half at all": (c_table("edges", [-200, 200, 900]) + c_table("qmf", K), "--half outer-first", K),
    "two filters": (c_table("short", K) + CODEC + c_table("qmf", G722[::2]), "", G722),
    "two sets": ("radix=10; coefdata=" + each("{v}", values=[*[0] * 8, *K, *[0] * 8, *G722]) + ";", "", G722),
}


@pytest.mark.parametrize("case", ADVISED)
@pytest.mark.parametrize("source", ["my codec/tables", "-"])
def test_the_advised_choice_gives_the_filter(run, monkeypatch, case, source):
    text, options, expected = ADVISED[case]
    Path("my codec").mkdir()
    Path("my codec/tables").write_text(text)

    def export(*arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        return run("export", "-f", "csv", *arguments)

    status, _, err = export(source, *options.split())
    assert status == 2 and ("'qmf' (" in err or "'set1' (" in err)
    status, out, _ = export(*shlex.split(re.search(r"give (?:only )?(.*)\.", err)[1]))
    assert status == 0 and tuple(map(int, out.splitlines()[1:])) == expected


def test_an_orthogonal_wavelet_is_read_as_advised(run):
    Path("db2.txt").write_text(REFUSED["db2.txt"][0])
    advice = re.search(r"give db2.txt (--.*)\.", run("evaluate", "db2.txt").err)[1]
    assert run("evaluate", "db2.txt", *advice.split()).status == 0


def test_a_table_under_a_condition_can_be_chosen(tmp_path):
    assert "leaves open" in load(tmp_path, "a.h", SAME["default.h"]).provenance.notes[0]
    assert qmfdesign.load(f"{tmp_path}/a.h:1").fixed.integers == (-3, 67, 67, -3)


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_whole_bank_gives_its_prototype(tmp_path, suffix):
    def saved(**arrays):
        (np.savez if suffix == ".npz" else lambda path, **named: scipy_io.savemat(path, named))(path, delay=7, **arrays)
        return path

    path, taps, rows = tmp_path / f"bank{suffix}", np.array(K) / 32768, np.array([K, HIGH]) / 32768
    assert qmfdesign.load(saved(analysis=rows, synthesis=2 * rows[:, ::-1])).taps.tolist() == taps.tolist()
    prototype = qmfdesign.load("melgan-4").taps
    prototype, rows = prototype + prototype[::-1], np.ones((4, 63))
    with pytest.raises(InputError, match="channels=4"):
        qmfdesign.load(saved(analysis=rows, synthesis=rows, prototype=prototype))
    assert len(qmfdesign.load(path, channels=4).taps) == 63


PIECES = [*"{}()[],;=-*/#@':\n \\", "int h[] = {", "#define Q(x) ", "#if ", "#endif", "Q", "1", "0.5", "(short)", "8'h"]


@given(st.lists(st.sampled_from(PIECES), max_size=25), st.sampled_from([".c", ".v", ".mem"]))
def test_any_source_loads_or_is_refused_cleanly(tmp_path_factory, pieces, suffix):
    try:
        assert len(load(tmp_path_factory.mktemp("fuzz"), f"a{suffix}", "".join(pieces)).taps) % 2 == 0
    except InputError as error:
        assert f"a{suffix}" in str(error)
