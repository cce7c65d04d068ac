"""`randfield reproduce`."""

from pathlib import Path
from typing import Literal, get_args

from experiments.cli.options import RUN, RunOptions, seed_key
from experiments.cli.output import note, print_table, to_json, write_csv
from experiments.reproductions import coverage, errors, jordan_gaherty
from randfield.staging import staged_together

Name = Literal["figure1", "figure2", "figure3", "errors", "coverage"]
_ENTRIES = {
    "figure1": jordan_gaherty.figure_1,
    "figure2": jordan_gaherty.figure_2,
    "figure3": jordan_gaherty.figure_3,
    "errors": errors.errors,
    "coverage": coverage.coverage,
}


def reproduce(*names: Name, out: Path = Path("out/reproduce"), seed: int = 0, run: RunOptions = RUN) -> None:
    """
    Parameters
    ----------
    names
        figure1 to figure3 are Jordan and Gaherty's (1995). errors compares the averages with full-field
        solutions, and coverage tests the fits' error bars. Default: all but those two, which take many minutes.
    out
        Folder for a PNG and a CSV file of each.
    seed
        Of the random fields.
    """
    run.start()
    seed_key(seed)
    chosen = list(dict.fromkeys(names or [name for name in get_args(Name) if name not in ("errors", "coverage")]))
    results = {}
    with staged_together(out, [f"{name}.{kind}" for name in chosen for kind in ("png", "csv")], run.force) as files:
        for name in chosen:
            note(f"drawing {name}")
            results[name] = _ENTRIES[name](files[f"{name}.png"], seed)
            write_csv(files[f"{name}.csv"], results[name])
    if run.json:
        print(to_json(results), end="")
    else:
        print_table(["figure", "numbers"], ([str(out / f"{name}.png"), f"{name}.csv"] for name in chosen))
