"""`randfield reproduce`."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal, get_args

from experiments.cli.flags import unused
from experiments.cli.output import note, print_json, print_table, progress, result_files, write_csv
from experiments.cli.runtime import RUN, Flag, RunOptions
from experiments.reproductions import Rows, coverage, errors, jordan_gaherty, layers, momoi, scattering, stress, surveys
from randfield.plots import offscreen
from solvers.internal import seed_key

Name = Literal[
    "figure1",
    "figure2",
    "figure3",
    "dahlen",
    "engelhard",
    "sammis",
    "momoi",
    "stress",
    "errors",
    "coverage",
    "surveys",
    "layers",
    "scattering",
]
_ENTRIES: dict[str, Callable[..., Rows]] = {
    "figure1": jordan_gaherty.figure_1,
    "figure2": jordan_gaherty.figure_2,
    "figure3": jordan_gaherty.figure_3,
    "dahlen": stress.dahlen,
    "engelhard": stress.engelhard,
    "sammis": stress.sammis,
    "momoi": momoi.momoi,
    "stress": stress.stress_or_fabric,
    "errors": errors.errors,
    "coverage": coverage.coverage,
    "surveys": surveys.surveys,
    "layers": layers.layers,
    "scattering": scattering.scattering,
}
_LONG = ("errors", "coverage", "surveys", "layers", "scattering")


def reproduce(
    *names: Name, out: Path = Path("out/reproduce"), seed: int = 0, quick: Flag = False, run: RunOptions = RUN
) -> None:
    """
    Parameters
    ----------
    names
        figure1 to figure3 are Jordan and Gaherty's (1995), and the next four are named for their papers. stress is
        the stress that would mimic fabric. errors tests the averages, scattering its theories, and coverage, surveys
        and layers the fits' intervals; those five take minutes. Default: all the others.
    out
        Folder for a PNG and a CSV file of each.
    seed
        Of the random fields.
    quick
        Run those five at a small size: a check that they work, whose figures are not to be quoted.
    """
    run.start()
    seed_key(seed)
    chosen = list(dict.fromkeys(names or [name for name in get_args(Name) if name not in _LONG]))
    if not {*chosen} & {"figure1", "figure2", *_LONG}:
        unused("these figures draw no random numbers", "seed")
    if not {*chosen} & {*_LONG}:
        unused("only errors, scattering, coverage, surveys and layers take long", "quick")
    results = {}
    with result_files(out, [f"{name}.{kind}" for name in chosen for kind in ("png", "csv")], run.force) as files:
        for name in chosen:
            note(f"drawing {name}")
            with progress(name) as advance, offscreen():
                options = {"quick": quick, "progress": advance} if name in _LONG else {}
                results[name] = _ENTRIES[name](files[f"{name}.png"], seed, **options)
            write_csv(files[f"{name}.csv"], results[name])
    if run.json:
        print_json(results)
    else:
        print_table(["figure", "numbers"], ([str(out / f"{name}.png"), f"{name}.csv"] for name in chosen))
