"""The `jaxdpg` command: its entry point, and how errors become messages and exit codes.

Each module of `commands` imports the solver inside its function, so that `--help` waits for neither
JAX nor NumPy.
"""

import contextlib
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Annotated

import typer

import jaxdpg
from jaxdpg.cli import process
from jaxdpg.cli.commands import bench, convert, generate, report, search, solve, sweep, verify
from jaxdpg.cli.console import say
from jaxdpg.errors import BAD_INPUT
from jaxdpg.messages import complain, describe

# The exit codes that a shell reports for a program ended by SIGINT or SIGPIPE.
_INTERRUPTED = 130
_PIPE_CLOSED = 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command, by default with the process's arguments, and returns its exit code."""
    process.prepare_streams()
    if arguments is None:
        process.repeat_interrupts()
        process.collect_garbage_seldom()
    output = process.NamedOutput(sys.stdout)
    try:
        with warnings.catch_warnings(), contextlib.redirect_stdout(output), _without_traceback():
            warnings.showwarning = lambda message, *_, **__: complain(f"warning: {message}")
            _application()(arguments, prog_name="jaxdpg")
    except SystemExit as end:
        if end.code == _INTERRUPTED and arguments is None:
            # A normal exit would wait for threads that are compiling, which cannot be interrupted.
            os._exit(_INTERRUPTED)
        return int(end.code or 0)
    return 0


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    application.callback(help=jaxdpg.__doc__)(_common_options)
    for command in (
        solve.solve,
        generate.generate,
        verify.verify,
        convert.convert,
        sweep.sweep,
        report.report,
        search.search,
        bench.bench,
    ):
        application.command()(_without_traceback()(command))
    return application


def _show_version(asked: bool) -> None:
    if asked:
        say(f"jaxdpg {jaxdpg.__version__}")
        raise typer.Exit


def _common_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@contextlib.contextmanager
def _without_traceback() -> Iterator[None]:
    """Guards `--help`, and each command too, or Typer would handle some of its errors first."""
    try:
        try:
            yield
        finally:
            process.flush_output()
    except BrokenPipeError:
        sys.exit(_PIPE_CLOSED)
    except KeyboardInterrupt:
        complain("jaxdpg: interrupted")
        sys.exit(_INTERRUPTED)
    except (ValueError, OSError, MemoryError, ImportError) as error:
        complain(f"jaxdpg: {describe(error)}")
        sys.exit(BAD_INPUT)
