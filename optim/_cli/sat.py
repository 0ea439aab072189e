"""`optim sat`, with the SAT competition's output and exit codes."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optim._cli.arguments import MaxFlips, TimeLimit, parse_method
from optim._support.terminal import BadInput, is_interrupt, notice, progress, refusals_as_bad_input, show

if TYPE_CHECKING:
    from optim.sat._formula import Formula
    from optim.sat._result import SatResult
    from optim.sat._supervisor import Plan, SatProgress

_ANSWERS = {True: ("SATISFIABLE", 10), False: ("UNSATISFIABLE", 20), None: ("UNKNOWN", 0)}
_REASONS = {"MAX_EVALUATIONS": "at the limit on flips", "TIME_LIMIT": "at the time limit", "INTERRUPTED": "on request"}
_COMPLETE_HINT = "--complete also runs CaDiCaL, which can prove that there is no model"
_LINE_WIDTH = 78


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="DIMACS CNF: plain, gzip, bzip2 or xz. - is standard input.")
    ] = "-",
    method: Annotated[
        str,
        typer.Option(metavar="M", help="auto, basic, trap or distance, with any options after a colon: trap:tabu=5."),
    ] = "auto",
    preset: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A family's settings for basic, trap or distance, such as f, g or par16."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same result.")] = 0,
    time_limit: TimeLimit = None,
    max_flips: MaxFlips = None,
    workers: Annotated[int, typer.Option(metavar="W", help="Threads for auto; -1 is one for each core.")] = -1,
    model: Annotated[bool, typer.Option(help="Print the model, on v lines.")] = True,
    complete: Annotated[
        bool,
        typer.Option("--complete", help="Race CaDiCaL, which can prove that there is no model. Needs python-sat."),
    ] = False,
) -> None:
    """Look for a model of a Boolean formula.

    The exit status is 10 for satisfiable, 20 for unsatisfiable, 0 for unknown and 2 for bad input. This is a
    local search: without --complete, on most unsatisfiable formulas it runs until a limit or Ctrl-C, and then says
    "s UNKNOWN".

    \b
    Examples:
      optim sat formula.cnf.xz --time-limit 60
      optim sat formula.cnf --complete
      optim sat par16-1.cnf --method trap --preset par16
      optim sat - --method distance:tabu=20,decay_period=8 < formula.cnf
    """
    name, options = parse_method(method)
    if preset is not None and options.setdefault("preset", preset) != preset:
        raise BadInput("--preset and --method name different presets; give only one")
    try:
        from optim._support.jit import announce_compilation
        from optim.sat._solve import checked_plan, load_kernels

        announce_compilation(notice)
        with refusals_as_bad_input():
            plan = checked_plan(name, options, seed, max_flips, time_limit, workers, complete)
        formula = read_formula(None if file == "-" else Path(file))
        show([f"c {formula.variables:,} variables, {len(formula):,} clauses"])
        load_kernels()
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        show(["c stopped on request, before the search began", "s UNKNOWN"])
        return
    result = _search(plan, formula)
    answer, status = _ANSWERS[result.satisfiable]
    show([*(f"c {line}" for line in _statistics(result, complete)), f"s {answer}"])
    if model and result.model is not None:
        sys.stdout.writelines(_value_lines(result.model))
    raise typer.Exit(status)


def read_formula(path: Path | None) -> "Formula":
    """The formula in a file or, for None, on standard input."""
    from optim.sat._dimacs import read

    name = path or "standard input"
    if path is None and (sys.stdin is None or sys.stdin.isatty()):
        raise BadInput("give a DIMACS CNF file, or pipe one to standard input")
    try:
        return read(path or sys.stdin.buffer, lambda doubt: notice(f"Warning: {name}: {doubt}."))
    except OSError as error:
        raise BadInput(f"cannot read {name} ({error.strerror})") from None
    except ValueError as error:
        raise BadInput(f"{name}: {error}") from None


def _search(plan: "Plan", formula: "Formula") -> "SatResult":
    from optim.sat._solve import carry_out

    with progress("Searching") as draw:

        def watch(now: "SatProgress") -> None:
            if draw is not None:
                spent = max(now.seconds / plan.time_limit, now.flips / plan.max_flips)
                draw(spent, f"{now.flips:,} flips, {now.fewest:,} unsatisfied at best")

        try:
            return carry_out(plan, formula, watch, hint=lambda: notice(f"No model yet. {_COMPLETE_HINT}."))
        except ChildProcessError as error:
            raise BadInput(str(error)) from None


def _statistics(result: "SatResult", complete: bool) -> Iterator[str]:
    if result.nruns:
        variables, clauses = result.simplified
        yield f"simplified to {variables:,} variables, {clauses:,} clauses"
        yield f"{result.flips:,} flips in {result.nruns} {'run' if result.nruns == 1 else 'runs'}"
    yield f"{result.seconds:.3f} seconds"
    if result.satisfiable is None:
        yield f"stopped {_REASONS[result.status.name]}"
        yield f"fewest unsatisfied clauses: {result.unsatisfied}"
        if not complete:
            yield _COMPLETE_HINT
    elif result.satisfiable:
        yield f"model found by {result.method}, and checked against the original clauses"
    else:
        yield f"refuted by {result.method}"


def _value_lines(model: list[int]) -> Iterator[str]:
    literals, widest = [*model, 0], len(f" -{len(model)}")
    per_line = _LINE_WIDTH // widest
    for start in range(0, len(literals), per_line):
        yield f"v {' '.join(map(str, literals[start : start + per_line]))}\n"
