"""The `fasst` command: its subcommands, and how each kind of failure ends."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from fasst.errors import FasstError, InputError
from fasst.version import VERSION

from .terminal import complain, watching

# In the order of --help. Each is a module beside this one, with a function of the same name.
COMMANDS = (
    "simulate",
    "check",
    "regions",
    "fit",
    "refpoints",
    "forecast",
    "compare",
    "optimise",
    "analyse",
    "ensemble",
    "export",
    "examples",
    "import_ss3",
    "import_sam",
    "init",
    "schema",
)

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def build_app() -> typer.Typer:
    """The command line, with every subcommand."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_overview)
    for name in COMMANDS:
        app.command(name.replace("_", "-"))(getattr(import_module(f".{name}", __package__), name))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit: with 2 for bad input, and 1 for a run that failed."""
    if arguments is None:
        _prepare_process()
    try:
        with watching():
            build_app()(arguments, prog_name="fasst")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            complain("Interrupted.")
        raise
    except KeyboardInterrupt:
        complain("Interrupted.")
        sys.exit(_INTERRUPTED)
    except FasstError as error:
        complain(str(error))
        sys.exit(_BAD_INPUT if isinstance(error, InputError) else _FAILED)
    except MemoryError:
        complain("The run ran out of memory. Use fewer regions, ages, length bins or snapshots.")
        sys.exit(_FAILED)
    except Exception as error:
        if os.environ.get("FASST_DEBUG"):
            raise
        complain(
            f"fasst failed unexpectedly: {type(error).__name__}: {error}\n"
            "This is a fault in fasst. Set FASST_DEBUG=1 and run it again to see where."
        )
        sys.exit(_FAILED)


def _prepare_process() -> None:
    """Settings for a process that is ours alone."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to clear up, as Ctrl-C does
    # The libraries make a million objects that are never garbage. Searching them for it again and
    # again, and once more at exit, takes a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # An idle BLAS thread spins for 2^18 cycles and then sleeps. By default it spins so long that it
    # keeps a second core busy through much of a run. It is read when NumPy is first imported.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "18")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"fasst {VERSION}")
        raise typer.Exit


def _overview(
    _version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Spatial fisheries assessment.

    To begin: fasst simulate atlantic-bigeye -o out
    """
