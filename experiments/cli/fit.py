"""`randfield fit`."""

import itertools
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from cyclopts import Parameter

import solvers
from experiments.cli.fit_data import CurveOptions, FitOptions, LayerOptions, fit_files, fit_texture
from experiments.cli.fit_report import print_fit
from experiments.cli.flags import TRIAXIAL, given, unused, with_flags
from experiments.cli.options import FILES, MODEL, FileOptions, ModelOptions
from experiments.cli.output import note, print_json, progress, result_files, save_picture, to_json
from experiments.cli.runtime import RUN, Flag, RunOptions
from randfield.internal import package_version
from solvers.internal import FORMAT_VERSION, seed_key


@Parameter(name="*", group="Posterior")
@dataclass(frozen=True, kw_only=True)
class PosteriorOptions:
    posterior: Flag = False
    "Sample the posterior, and write posterior.nc and corner.png."
    chains: int = 4
    "How many chains."
    draws: int = 500
    "In each chain."
    warmup: int = 300
    "Tuning steps before each chain."
    seed: int = 0
    "Of the sampler."


_SEARCH, _LAYER, _CURVES, _SAMPLER = FitOptions(), LayerOptions(), CurveOptions(), PosteriorOptions()


def fit(
    file: Path,
    /,
    *more: Path,
    out: Path | None = None,
    crystal_axis: Literal["a", "b", "c"] = "a",
    search: FitOptions = _SEARCH,
    layer: LayerOptions = _LAYER,
    curves: CurveOptions = _CURVES,
    sampler: PosteriorOptions = _SAMPLER,
    model: ModelOptions = MODEL,
    files: FileOptions = FILES,
    run: RunOptions = RUN,
) -> None:
    """
    Parameters
    ----------
    file
        Observations, shear-wave splitting, dispersion curves, a field, a well log, crystal orientations, an Earth
        model, or the word prem.
    more
        Further files to fit together with it. Orientations and an Earth model are fitted alone.
    out
        Folder for fit.json and fit.png. Default: a new folder out/fit-N.
    crystal_axis
        Of orientations, the axis to fit. Olivine's a is its fast one.
    """
    run.start()
    sources = [file, *more]
    found = files.read(sources, None if model.material_file else model.units)
    kinds, source = [kind for kind, _ in found], ", ".join(map(str, sources))
    model = model if model.material_file else replace(model, units=None)
    if not sampler.posterior:
        unused("there is no --posterior", *vars(sampler))
    if model.fit:
        note("note: --fit gives only the rock here; model flags fix parameters")
    if "stiffness" in kinds:
        raise ValueError(
            f"{sources[kinds.index('stiffness')]} holds one stiffness tensor, which is a --material and not data to fit"
        )
    if "points" in kinds:
        raise ValueError(f"{sources[kinds.index('points')]} holds scattered points, which only simulate takes")
    if flags := given(*TRIAXIAL):
        raise ValueError(
            f"fit takes no tilted or triaxial model, and finds one only from orientations: leave out {flags[0]}"
        )
    if "orientations" in kinds and (more or sampler.posterior):
        raise ValueError("orientations are fitted alone, and have no --posterior")
    if "orientations" not in kinds:
        unused("it is for orientations", "crystal_axis")
    if more and "earth_model" in kinds:
        raise ValueError(
            "an Earth model is fitted alone, depth by depth; for dispersion curves, give it as `reference`"
        )
    if len({path.resolve() for path in sources}) < len(sources):
        raise ValueError("a file is given twice, which would count its data twice")
    out, key = out or _unused_folder(), seed_key(sampler.seed) if sampler.posterior else None
    names = (
        ["fit.json", "fit.png"]
        + ["profile.csv"] * bool({"earth_model", "dispersion"} & {*kinds})
        + ["posterior.nc", "corner.png"] * sampler.posterior
    )
    with result_files(out, names, run.force) as paths:
        result, texture = None, None
        if kinds == ["orientations"]:
            unused("orientations have a fit of their own", *vars(search), *vars(layer), *vars(curves))
            texture, document = fit_texture(found[0][1], crystal_axis, model, paths["fit.png"], source)
        else:
            result, document = fit_files(found, search, layer, curves, model, paths, source)
        document |= {"version": package_version(), "format_version": FORMAT_VERSION}
        if key is not None:
            if result is None:
                raise ValueError("the model is isotropic, so there is no posterior to sample")
            with progress("posterior") as advance:
                posterior = solvers.sample_posterior(
                    result, key, chains=sampler.chains, draws=sampler.draws, warmup=sampler.warmup, progress=advance
                )
            posterior.write(paths["posterior.nc"], {"seed": sampler.seed, "fit": to_json(document)})
            save_picture(paths["corner.png"], posterior.plot, f"Posterior from {source}, seed = {sampler.seed}")
            document["posterior"] = posterior.summary() | {"seed": sampler.seed}
        paths["fit.json"].write_text(to_json(document))
    if document.get("poor_fit"):
        warnings.warn("the model does not fit these data: see the notes and fit.png", stacklevel=1)
    if run.json:
        print_json(document)
    elif texture:
        print(with_flags(repr(texture)))
    else:
        print_fit(document)
    note(f"wrote {', '.join(names)} in {out}")


def _unused_folder() -> Path:
    return next(path for number in itertools.count(1) if not (path := Path(f"out/fit-{number}")).exists())
