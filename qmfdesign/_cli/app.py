"""The Typer application."""

from typing import Annotated

import typer

from qmfdesign._version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qmfdesign {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Design and improve filter banks.

    \b
    Examples:
      qmfdesign improve johnston-32e
      qmfdesign design --stopband-edge 0.6 --attenuation 40
    """
