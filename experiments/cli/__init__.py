"""The `randfield` command. Each subcommand is imported only when it runs, so that `--help` needs no JAX."""

import gc
import inspect
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

from cyclopts import App, CycloptsError, Parameter

from experiments.cli import console, flags

STARTED = time.time()  # before any of the libraries is imported
_PATIENCE = 2.0  # s
COMMANDS = {
    "simulate": "Draw a random field on a grid, at given points, or through given data.",
    "effective": "Print the effective tensors of a random medium, or sweep a parameter.",
    "homogenize": "Solve for the exact effective tensor of a field, or of an ensemble.",
    "ensemble": "Run many realisations or a sweep from a TOML file, over all devices. It resumes if killed.",
    "scatter": "Print scattering loss and dispersion against frequency and incidence, in theory or exactly.",
    "fit": "Fit the model to anisotropy, splitting, dispersion, orientations, a field, a log or an Earth model.",
    "waves": "Print and draw the body and surface waves of a material, with or without stress.",
    "dispersion": "Print and draw the Love and Rayleigh dispersion of an Earth model, with its kernels.",
    "export": "Write a field for SPECFEM3D, OpenSWPC or ParaView, or a tensor for MSAT.",
    "reproduce": "Redraw the figures of the papers, and the comparisons that go beyond them.",
    "benchmark": "Time randfield beside the peers that are installed.",
    "info": "Name the version, the device and the precision, or show how a file is read.",
}


_DOING = {
    "simulate": "drawing the field",
    "effective": "computing the averages",
    "homogenize": "solving",
    "ensemble": "running the jobs",
    "scatter": "computing the scattering integrals",
    "fit": "fitting",
    "waves": "computing the waves",
    "dispersion": "finding the modes",
    "export": "exporting",
    "info": "reading",
}


@contextmanager
def _saying_if_slow(command: str) -> Iterator[None]:
    """Say what is going on, once the command has taken long enough for the user to wonder."""
    message = f"{_DOING.get(command, 'working')} (a first run also compiles, and later ones are quicker)"
    timer = threading.Timer(STARTED + _PATIENCE - time.time(), print, [message], {"file": sys.stderr})
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _version() -> str:
    from importlib.metadata import version

    return version("randfield")


def build_app() -> App:
    """The application, with its subcommands registered but not imported."""
    app = App(
        name="randfield",
        help="Random fields of crystal axes, and the effective media that seismic waves feel.",
        version=_version,
        default_parameter=Parameter(negative_iterable="", negative_none=""),
    )
    for order, (name, summary) in enumerate(COMMANDS.items()):
        app.command(f"experiments.cli.{name}:{name}", name=name, help=summary, sort_key=order)
    return app


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    print(
        f"{'note' if category.__name__ == 'Assumed' else 'warning'}: {flags.with_flags(str(message))}", file=sys.stderr
    )


@contextmanager
def _permanent_objects() -> Iterator[None]:
    """Keep the garbage collector off what is made here. Scanning JAX's modules, at exit too, slows a short command."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit status: 0, 2 for bad input, or 130 if interrupted."""
    tokens = sys.argv[1:] if arguments is None else list(arguments)
    if tokens[:1] == ["ensemble"] and tokens[1:] and not tokens[1].startswith("-"):
        tokens.insert(1, "--config")
    app = build_app()
    console.spell_out_what_cannot_be_encoded()
    flags.remember(tokens)
    try:
        with warnings.catch_warnings(), ExitStack() as scope:
            warnings.showwarning = _show_warning
            # Parsing imports the command. A caller that passes arguments owns the process, and its collector.
            with _permanent_objects() if arguments is None else nullcontext():
                if any(token.split("=")[0] == "--config" for token in tokens):
                    from experiments.cli.config import with_config

                    tokens = with_config(app, tokens)
                command, bound, _ = app.parse_args(tokens, exit_on_error=False, print_error=False)
            flags.remember(tokens)
            flags.require_finite(bound.kwargs)
            if arguments is None and "run" in inspect.signature(command).parameters:
                scope.enter_context(_saying_if_slow(tokens[0]))
                if tokens[0] != "benchmark":  # which measures the library as a script has it
                    from experiments.cli.runtime import starting_quickly

                    scope.enter_context(starting_quickly(STARTED))
            command(*bound.args, **bound.kwargs)
            sys.stdout.flush()
    except BrokenPipeError:
        console.discard_output()
        return 0  # the reader, such as head, has seen enough
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        if (message := _explained(error)) is None:
            raise
        print(f"error: {flags.with_flags(message)}", file=sys.stderr)
        return 2
    return 0


def _explained(error: Exception) -> str | None:
    """One line for an error that the user can mend, or None for a fault of ours."""
    from effective_media import ConvergenceError

    message = str(error)
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in message or "Out of memory" in message:
        cause = message.strip().partition("\n")[0][:120] or "no more could be allocated"
        return f"out of memory ({cause}): use a smaller --shape, or more devices with --shard"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    known = isinstance(error, CycloptsError | ValueError | OSError | ConvergenceError)
    return message.split(" With throw=False")[0] if known else None
