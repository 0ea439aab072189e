"""The `optim` command. It parses, calls the library and renders; heavy imports wait until a command runs."""

import typer

from optim._cli import bench, reproduce, sat, solve
from optim._support.terminal import run_command

app = typer.Typer(
    help="Constrained global optimisation, and SAT.\n\n\b\nExamples:\n  optim solve g07\n  optim sat formula.cnf",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command("solve")(solve.command)
app.command("sat")(sat.command)
app.command("bench")(bench.command)
app.command("reproduce")(reproduce.command)


def main() -> None:
    run_command(app, "optim")
