import bz2
import gzip
import io
import lzma

import pytest
from hypothesis import given
from sat_reference import as_dimacs, small_formulas

from optim.sat import _formula, _source, read_dimacs

CLAUSES = [[1, -2], [2, 3, -10], [-1]]
CLEAN = as_dimacs(CLAUSES)
PACKERS = [gzip.compress, bz2.compress, lzma.compress]


def read(data):
    return read_dimacs(io.BytesIO(data.encode() if isinstance(data, str) else data))


@given(small_formulas(shortest=0))
def test_what_is_written_is_read(clauses):
    formula = read(as_dimacs(clauses, 9))
    assert (list(formula), len(formula), formula.variables) == (clauses, len(clauses), 9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "data",
    [
        CLEAN + "%\n0\n\n",
        CLEAN + "c end of file",
        CLEAN + "\x1a",
        CLEAN.rstrip(),
        CLEAN.replace("cnf 10 3", "cnf 10  3 "),
        CLEAN.replace(" 0\n", "\n 0\n\n"),
        CLEAN.replace(" 0\n", " 0 "),
        CLEAN.replace(" 0\n", " 0 c 5 6 0\n"),
        CLEAN.replace("2 3", "+2\nc between\n3"),
        CLEAN.replace(" ", "\t"),
        CLEAN.replace(" ", "\xa0"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "c p cnf 99 3\nc\ncomment\n" + CLEAN,
        ("c Zoë\n" + CLEAN).encode("latin-1"),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(pack(CLEAN.encode()) for pack in PACKERS),
        *(pack(CLEAN[:15].encode()) + pack(CLEAN[15:].encode()) for pack in PACKERS),
        lzma.compress(CLEAN.encode("utf-16"), lzma.FORMAT_ALONE),
    ],
    ids=lambda _: "",
)
def test_every_way_of_saving_gives_the_same_formula(data, monkeypatch):
    assert list(read(data)) == CLAUSES
    monkeypatch.setattr(_source, "_BLOCK_BYTES", 5)
    assert list(read(data)) == CLAUSES


def test_the_content_decides_and_not_the_name(tmp_path):
    (tmp_path / "plain.cnf.gz").write_bytes(lzma.compress(CLEAN.encode()))
    assert list(read_dimacs(tmp_path / "plain.cnf.gz")) == CLAUSES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("", "header.* is missing"),
        ("c\n0\n", "line 2: the header.* is missing"),
        ("c\r\n\r\n1 2 0\r\n", "line 3: the header.* is missing"),
        ("c old form\np wcnf 2 1 9\n9 1 2 0\n", "MaxSAT"),
        ("h 1 2 0\n3 -1 0\n", "MaxSAT"),
        (gzip.compress(b"c soft first\r\n3 -1 0\r\nh -1 2 0\r\n"), "MaxSAT"),
        ("hello\n", "line 1: the header.* is missing"),
        ("p dnf 2 1\n", "line 1: the header must be"),
        ("p cnf -2 1\n", "line 1: the header must be"),
        ("p cnf 2 1\np cnf 2 1\n", "line 2: .*second header"),
        *((f"p cnf 9 2\n1 0\n2 {bad} 0\n", f"line 3: '{bad}' is not an integer") for bad in "x 1.5 - 1-2 c 2,".split()),  # noqa: SIM905
        ("p cnf 2 1\n\n1 -3 0\n", "line 3: variable 3 is past the header's count of 2"),
        (f"p cnf 2 1\n{2**64 + 1} 0\n", "line 2: variable 18446744073709551617 is past"),
        ("p cnf 2000000000 1\n", "line 1: .*past the limit"),
        (f"p cnf 1 {10**30}\n", "line 1: .*past the limit"),
        (b"PK\x03\x04....", "zip archive"),
        *((pack(CLEAN.encode())[:-6], "archive is truncated") for pack in PACKERS),
    ],
    # A gzip archive holds the time, and every worker must find the same names.
    ids=lambda value: "bytes" if isinstance(value, bytes) else None,
)
def test_a_bad_file_is_explained(data, message, monkeypatch):
    monkeypatch.setattr(_source, "_BLOCK_BYTES", 7)
    with pytest.raises(ValueError, match=message):
        read(data)


@pytest.mark.parametrize("pack", PACKERS)
def test_damage_is_blamed_on_the_archive(pack):
    packed = pack(as_dimacs([[i, -i - 1] for i in range(1, 300)]).encode())
    for place in range(30, len(packed) - 30, 37):
        with pytest.raises(ValueError, match=r"archive is (corrupt|truncated)"):
            read(packed[:place] + bytes([packed[place] ^ 0x55]) + packed[place + 1 :])


def test_a_bomb_is_refused_before_much_of_it_is_unpacked():
    bomb = io.BytesIO(gzip.compress(CLEAN.encode()) + gzip.compress(b"\n" * 2**20) * 2000)
    with pytest.raises(ValueError, match="expands past the limit"):
        read_dimacs(bomb)
    assert bomb.tell() < len(bomb.getvalue()) / 10


@pytest.mark.parametrize(
    ("module", "limit"), [(_source, "MAX_TEXT_BYTES"), (_source, "MAX_LINE_BYTES"), (_formula, "MAX_LITERALS")]
)
def test_the_limits_hold_whatever_the_header_says(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 50)
    with pytest.raises(ValueError, match="limit"):
        read("p cnf 1 1\n" + "1 " * 60 + "0")


@pytest.mark.parametrize(
    ("text", "message"),
    [(CLEAN.replace("10 3", "10 7"), "count is 7, but the file holds 3"), (CLEAN[:-3], "closing 0")],
)
def test_a_doubtful_file_is_read_with_a_warning(text, message):
    with pytest.warns(UserWarning, match=message):
        assert list(read(text)) == CLAUSES


def test_maxsat_without_a_hard_clause_is_known_by_its_name(tmp_path):
    path = tmp_path / "soft.WCNF.gz"
    path.write_bytes(gzip.compress(b"3 -1 0\n"))
    with pytest.raises(ValueError, match="MaxSAT"):
        read_dimacs(path)
    path.write_text(CLEAN)
    assert list(read_dimacs(path)) == CLAUSES


def test_a_text_stream_is_refused():
    with pytest.raises(TypeError, match="binary mode"):
        read_dimacs(io.StringIO(CLEAN))
