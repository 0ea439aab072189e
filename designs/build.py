"""Keep the record book: try to beat its designs, and write the tables in README.md.

python designs/build.py                                   rewrite the tables from the stored designs
python designs/build.py COLUMN [NAME ...] [OPTION ...]    first run `qmfdesign improve`, keeping what is better
"""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import qmfdesign
from qmfdesign._studies.reproduce.experiments import published

BOOK = Path(__file__).parent
COLUMNS = tomllib.loads((BOOK / "columns.toml").read_text())
MARKER = "<!-- The table below is written by build.py. -->"


def stored(column: str, name: str) -> qmfdesign.Design | None:
    path = BOOK / column / f"{name}.json"
    return qmfdesign.load(path) if path.exists() else None


def challenge(column: str, name: str, options: list[str]) -> None:
    """Run a search, which knows nothing of the book, and store its design if it is a record."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "design.json")
        arguments = [
            "improve",
            name,
            "--paper-bounds",
            *COLUMNS[column]["options"],
            *options,
            "--json",
            "-o",
            str(output),
        ]
        run = subprocess.run([sys.executable, "-m", "qmfdesign", *arguments], capture_output=True, text=True)
        if run.returncode not in (0, 1):
            sys.exit(run.stderr)
        document = json.loads(run.stdout)
        ratio = document["ratios"][document["objective"]]
        design = qmfdesign.load(output) if run.returncode == 0 else None
    holder = stored(column, name)
    # A search that the clock cut short cannot be repeated from its command.
    repeatable = design is not None and design.search.ending == "finished"
    is_record = repeatable and (holder is None or ratio < holder.ratios[holder.objective] - 1e-5)
    if is_record:
        (BOOK / column).mkdir(exist_ok=True)
        design.save(BOOK / column / f"{name}.json")
    print(
        f"{column} {name}: {ratio:.4f}", "a record" if is_record else "" if design else "does not dominate", flush=True
    )


def paper_figure(settings: dict, name: str) -> str:
    rows = published()[settings["paper"]]
    return rows[name][0] if name in rows and name in settings.get("paper_filters", rows) else ""


def link(column: str, name: str) -> str:
    design = stored(column, name)
    return f"[{design.ratios[design.objective]:.4f}]({column}/{name}.json)" if design else ""


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def qmf_table(names: list[str]) -> str:
    header = ["filter", "provenance"]
    for settings in COLUMNS.values():
        header += [f"paper, {settings['title']}"] * ("paper" in settings) + [settings["title"]]
    rows = []
    for name in names:
        row = [name, qmfdesign.load(name).provenance.kind]
        for column, settings in COLUMNS.items():
            if "paper" in settings:
                row.append(paper_figure(settings, name.removeprefix("johnston-")))
            row.append(link(column, name))
        rows.append(row)
    return markdown(header, rows)


def table() -> str:
    """The QMFs in every column, and then the other families with real coefficients."""
    published_filters = [qmfdesign.load(name) for name in qmfdesign.catalog()]
    qmfs = [bank.name for bank in published_filters if bank.family == "qmf"]
    others = [
        [
            bank.name,
            bank.family,
            bank.provenance.kind,
            (stored("real", bank.name) or bank).objective,
            link("real", bank.name),
        ]
        for bank in published_filters
        if bank.name not in qmfs and stored("real", bank.name)
    ]
    return f"{qmf_table(qmfs)}\n{markdown(['filter', 'family', 'provenance', 'metric', 'real'], others)}"


if __name__ == "__main__":
    if len(sys.argv) > 1:
        names = [word for word in sys.argv[2:] if word in qmfdesign.catalog()]
        for baseline in names or qmfdesign.catalog():
            challenge(sys.argv[1], baseline, [word for word in sys.argv[2:] if word not in names])
    readme = BOOK / "README.md"
    readme.write_text(f"{readme.read_text().split(MARKER)[0]}{MARKER}\n\n{table()}")
