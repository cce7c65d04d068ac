"""What commands print and write: tables, JSON, CSV, notes and progress."""

import csv
import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jax
import numpy as np

from effective_media.internal import tensor_rows
from experiments.cli.flags import unused, with_flags
from randfield.internal import check_replaceable, recorded_model, staged_together


def _plain(value: Any) -> Any:
    """Arrays as lists, and NaN and infinity, which JSON lacks, as null."""
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    if hasattr(value, "dtype"):
        return _plain(np.asarray(value).tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(document: dict[str, Any]) -> str:
    """One valid JSON document."""
    return json.dumps(_plain(document), indent=2) + "\n"


def print_json(document: dict[str, Any]) -> None:
    """The whole of standard output, under --json."""
    print(to_json(document), end="")


def records(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """A row of plain values for each entry of some equally long arrays."""
    rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]


@contextmanager
def result_files(out: Path | None, names: list[str], force: bool) -> Iterator[dict[str, Path]]:
    """Temporary names for a result's files. There are none without a folder, or in any process but the first."""
    if out is None:
        unused("nothing is written without --out", "force")
        yield {}
        return
    for name in names:
        check_replaceable(out / name, force)  # in every process, so that all stop together
    with staged_together(out, [] if jax.process_index() else names, force) as files:
        yield files


def write_csv(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """Rows with the same keys. Text that a spreadsheet would run as a formula is marked as text."""

    def cell(value: Any) -> Any:
        return "'" + value if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else _plain(value)

    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows({key: cell(value) for key, value in row.items()} for row in rows)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str = "") -> None:
    """A table that is never cut to the terminal's width, since its numbers matter."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    if title:
        print(title)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for position, name in enumerate(header):
        table.add_column(name, justify="right" if position else "left")
    for row in rows:
        table.add_row(*row)
    # Left to write by itself, Rich exits with status 1 when the reader of a pipe has gone.
    console = Console(width=1000, markup=False, highlight=False, emoji=False)
    with console.capture() as captured:
        console.print(table)
    print(captured.get(), end="")


def print_records(columns: dict[str, str], rows: Iterable[dict[str, Any]], title: str = "") -> None:
    """A table from a heading and a `str.format` template for each column. NaN shows as a dash."""
    cells = ([template.format(**row) for template in columns.values()] for row in rows)
    print_table(
        list(columns), (["-" if cell in ("nan", "nan%", "None") else cell for cell in line] for line in cells), title
    )


def print_tensors(summaries: dict[str, dict[str, float] | None], title: str) -> None:
    """Tensors side by side. A missing one shows dashes."""
    print_table(["", *summaries], tensor_rows(summaries), title)


def print_matrix(matrix: Any, title: str) -> None:
    """A Voigt matrix."""
    labels = ["11", "22", "33", "23", "13", "12"]
    rows = ([label, *(f"{value:z.3f}" for value in row)] for label, row in zip(labels, np.asarray(matrix), strict=True))
    print_table(["", *labels], rows, title)


def caption(parameters: dict[str, Any]) -> str:
    """The model in one line."""
    shown = {**parameters, "1/k": f"{1 / parameters['k']:.4g} km"} if "k" in parameters else parameters
    scalar = "std" in parameters  # which has no axes
    words = [
        f"{name} = {value if isinstance(value, str | int) else format(value, '.4g')}"
        for name in ("xi", "eta", "1/k", "D", "n", "std", "seed")
        if (value := shown.get(name)) is not None and not (scalar and name in ("xi", "n"))
    ]
    if "metric_xx" in parameters:
        model: Any = recorded_model(parameters)
        axes = "" if scalar else f"axes {model.fabric}; "
        words = [f"{axes}lengths (km) {model.structures}; {words[0]}", *words[1:]]
    return ", ".join([*words, parameters["material"]] if "material" in parameters else words)


def note(message: str) -> None:
    """A remark for the person, kept off standard output."""
    print(message, file=sys.stderr)


def print_notes(remarks: Iterable[str]) -> None:
    """The `notes` of a result."""
    for remark in remarks:
        note(f"note: {with_flags(remark)}")


@contextmanager
def progress(description: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that draws a bar on a terminal. A log gets a line for each tenth of a slow task."""
    if not sys.stderr.isatty():
        reported, start = 0, time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal reported
            if time.monotonic() > start + 2 and 10 * done // total > reported:
                reported = 10 * done // total
                note(f"{description}: {done}/{total}")

        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def save_picture(path: Path, draw: Callable[[], Any], title: str) -> None:
    """Call a result's `plot`, with no display, and write what it draws under a title."""
    from randfield.plots import offscreen, save

    with offscreen():
        save(draw(), path, title)
