"""The manual's examples, and those in each command's help, work as printed.

Python blocks are run. In `sh` blocks, each `qmfdesign` or `optim` command is run, with any time limit cut to a
second. A block that opens with a comment such as `# mine.py` is saved under that name. A comment on a command tells the
reader, and this test, of the exceptions:

    # takes some seconds   a filter search is run with few restarts; any other command only has its options checked
    # takes a minute       or longer: its options are checked
    # needs a cluster      the same

`optim bench` always takes minutes.

A `text` block straight after an `sh` block is that block's output, and a comment after `print(...)` is that call's. The
lines shown must come in order, but any may be left out, and `...` stands for the rest of a line.
"""

import inspect
import os
import re
import shlex
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest
import typer

import optim._cli
import qmfdesign._cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "designs/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PROGRAMS = {"qmfdesign": qmfdesign._cli, "optim": optim._cli}
APPS = {"qmfdesign": qmfdesign._cli.application(), "optim": optim._cli.app}
GROUPS = {name: typer.main.get_command(app) for name, app in APPS.items()}
SATISFIABLE = 10
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
WORD = re.compile(rf"{NUMBER}|\S")

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def same_word(shown, real):
    """Processors round differently, so a fraction may be two off in its last digit shown, if that is under 1% of it."""
    if "." not in shown or not all(re.fullmatch(NUMBER, word) for word in (shown, real)):
        return shown == real
    last_digit = 10.0 ** Decimal(shown).as_tuple().exponent
    return abs(float(shown) - float(real)) <= min(2.5 * last_digit, 0.01 * abs(float(shown))) + 1e-12


def same_line(shown, real):
    start, ellipsis, _ = shown.partition("...")
    wanted, found = WORD.findall(start), WORD.findall(real)
    found = found[: len(wanted)] if ellipsis else found
    return len(wanted) == len(found) and all(map(same_word, wanted, found))


def first_missing(shown, output):
    """The first line that is shown and is not in the output, after those before it; or None."""
    remaining = iter(output.splitlines())
    lines = [line for line in shown.splitlines() if line.strip(" .")]
    return next((line for line in lines if not any(same_line(line, real) for real in remaining)), None)


@pytest.mark.parametrize(
    ("shown", "missing"),
    [
        ("E_r  0.7122 met\n...\nSaved ...", None),
        ("E_r 0.7124 met\n32 taps 2.3736e-04", None),
        ("E_r 0.7126 met", "E_r 0.7126 met"),
        ("E_r 0.6 met", "E_r 0.6 met"),
        ("E_r 0.7122 active", "E_r 0.7122 active"),
        ("E_r 0.7122", "E_r 0.7122"),
        ("33 taps ...", "33 taps ..."),
        ("32 taps 2.3736e-05", "32 taps 2.3736e-05"),
        ("Saved a.json\nE_r ...", "E_r ..."),
    ],
)
def test_output_may_differ_only_by_omissions_and_last_digits(shown, missing):
    assert first_missing(shown, "E_r 0.71223 met\n32 taps 2.3737e-04\nSaved a.json\n") == missing


def check_options(program, name, *arguments):
    GROUPS[program].commands[name].make_context(name, list(arguments))


def run_shell(code, run):
    output = ""
    for line in code.replace("\\\n", "").splitlines():
        commands, _, comment = line.partition(" # ")
        for command in commands.split("&&"):
            if command.split()[:1] not in (["qmfdesign"], ["optim"]):
                continue
            program, *arguments = shlex.split(command)
            if comment.startswith("takes some seconds") and arguments[0] in ("improve", "design"):
                arguments += ["--restarts", "7"]
            elif comment.startswith(("takes ", "needs ")) or arguments[0] == "bench":
                check_options(program, *arguments)
                continue
            if "--time-limit" in arguments:
                arguments += ["--time-limit", "1"]
            outcome = run(*arguments, main=PROGRAMS[program].main)
            assert outcome.status in (0, SATISFIABLE), line
            output += outcome.out
    return output


def run_python(code, namespace):
    printed = {}

    def record(*values):
        printed[inspect.currentframe().f_back.f_lineno] = " ".join(map(str, values))

    namespace["print"] = record
    exec(code, namespace)
    for number, line in enumerate(code.splitlines(), 1):
        if shown := re.fullmatch(r" *print\(.*\)  # (.*)", line):
            assert same_line(shown[1], printed[number]), f"{line} printed {printed[number]}"


@every_page
def test_examples_print_what_the_page_shows(page, run):
    blocks = BLOCK.findall(page.read_text())
    for _, code, _ in blocks:
        if named := re.match(r"[#c] (\w+\.\w+)\n", code):
            Path(named[1]).write_text(code)
    namespace = {}
    for language, code, shown in blocks:
        assert language != "text" and (language == "sh" or not shown), "output must come straight after its command"
        if language == "python":
            run_python(code, namespace)
        elif language == "sh":
            output = run_shell(code, run)
            assert first_missing(shown, output) is None, output


@every_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], anchor


def test_pages_that_the_source_names_exist():
    sources = [path for package in PROGRAMS for path in (ROOT / package).rglob("*.py")]
    named = {page for path in sources for page in re.findall(r"docs/[\w/.-]+\.md", path.read_text())}
    assert named and not [page for page in named if not (ROOT / page).exists()]


@pytest.mark.parametrize(
    ("program", "name"), [(program, name) for program in GROUPS for name in GROUPS[program].commands]
)
def test_every_commands_help_has_examples_that_parse(run, program, name):
    examples = re.findall(
        rf"^ +({program} {name}\b.*)", run(name, "--help", main=PROGRAMS[program].main).out, re.MULTILINE
    )
    assert examples
    for example in examples:
        check_options(*shlex.split(re.split(" [<>|] ", example)[0], comments=True))


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("qmfdesign des", "design"),
        ("qmfdesign design --stop", "--stopband-edge"),
        ("qmfdesign improve johnston-8", "johnston-8a johnston-8a-improved.json"),
        ("qmfdesign export g722 --format v", "verilog vhdl"),
        ("optim so", "solve"),
    ],
)
def test_shell_completion(tmp_path, typed, offered):
    (tmp_path / "johnston-8a-improved.json").touch()
    program, *words = typed.split()
    asked = {f"_{program.upper()}_COMPLETE": "complete_bash", "COMP_WORDS": typed, "COMP_CWORD": str(len(words))}
    done = subprocess.run(
        [sys.executable, "-m", program], env=os.environ | asked, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == offered.split(), done.stderr
