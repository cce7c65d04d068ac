"""Every flag of every command, in each of its modes, changes the result or is named in a warning or an error."""

import json
import re
import shutil
from pathlib import Path

import jax
import numpy as np
import pytest
from matplotlib.figure import Figure

import effective_media as em
import randfield as rf
from experiments.cli import COMMANDS, build_app, main
from solvers.inversion.space import Space

pytestmark = pytest.mark.slow
BOX = "--shape 6 6 6"
MEDIUM = "--xi 2 --eta 2 --length 9"
MODES = [
    f"simulate {BOX} {MEDIUM}",
    f"simulate {BOX} --std 0.03 --length 9",
    f"simulate {BOX} --fit ../earth/fit.json --length 9",
    f"simulate {MEDIUM} --points ../spots.csv",
    f"simulate {BOX} --std 0.03 --length 9 --condition ../spots.csv",
    f"simulate {BOX} --std 0.03 --length 0.02 --condition ../log.csv",
    f"effective {MEDIUM}",
    "effective --sweep xi 1 3 2",
    f"homogenize {BOX} {MEDIUM} --realisations 1",
    "homogenize ../axes/field.nc",
    "homogenize ../layers/field.nc",
    f"ensemble {BOX} {MEDIUM} --realisations 1",
    f"ensemble {BOX} {MEDIUM} --realisations 1 --task simulate",
    f"ensemble {MEDIUM} --task effective",
    f"ensemble {BOX} {MEDIUM} --realisations 1 --task scatter --cycles 1 0 0",
    f"scatter {MEDIUM} --frequency 0.1 --incidence 30",
    "fit ../seen.csv",
    "fit ../earth.csv",
    "fit ../grains.csv",
    "fit ../sks.csv --xi 2 --eta 2 --D 3.3 --site 0.2 --starts 1",
    "fit ../curves.csv --starts 1 --layers 200",
    "dispersion ../crust.csv --period 20 --wave rayleigh",
    "fit ../line.nc --starts 1",
    "fit ../log.csv --starts 1",
    "waves --direction 50 20",
    f"waves --direction 50 20 {MEDIUM} --tectonic -1 20",
    "export ../axes/field.nc",
    "export ../layers/field.nc",
    "export ../scalar/field.nc --format specfem-isotropic",
    "export ../scalar/field.nc --format openswpc",
    "export ../axes/field.nc --format vtk",
    "export --format msat",
    "export --format msat --xi 2 --method voigt",
    "reproduce sammis",
    "info",
    "info ../log.csv",
    "info ../rock.txt",
    "info ../earth.csv",
]
# A value that differs from the default, and from that of every mode.
VALUES = dict(
    line.partition(" ")[::2]
    for line in re.split(
        r"\s*[|\n]\s*",
        """xi 4 | eta 3 | k 0.07 | length 7 | D 3.6 | n 1 | material olivine | units km2/s2 | frame enu | density 3
        axis 1 0 0 | fit ../other.json | shape 6 1 6 | spacing 1 2 5 | seed 3 | precision float64 | periodic | std 0.05
        top 2 | tensors | shard | sweep eta 1 3 2 | realisations 2 | tol 0.1 | strain | task simulate | vary eta 1,4
        frequency 0.3 | incidence 70 | min-angle 20 | transport | path 50 | bound xi 5 9 | prior xi 5 0.1
        method voigt | errors 0.1 0.1 0.01 | trend 2 | averaging 0.002 | variance 0.5 | starts 2 | posterior
        chains 2 | draws 20 | warmup 20 | kind observations | components 1 | curve DTS | depth-unit ft
        direction 10 10 | stress 1 0 0 0 0 0 | pressure 1 | depth 10 | lithostatic | tectonic -2 70
        murnaghan -100 -200 -300 | format vtk | to-frame enu | origin 5 6 | quick
        notation mandel | variable dvs | thickness 90 | footprint 20 | site 0.5 | scatter 0.7 | region 0 2 0 9
        where study 1 | columns depth,rho,vph,vpv,vsh,vsv,eta | wave love | velocity group | period 30 | overtone 1
        reference-period 9 | reference ../crust.csv | layers 150 | curve-error 0.02 | cycles 2 0 0 | exact
        lengths 9 5 2 | ratios 3 2 1 | metric 1 2 3 0 0 0.5 | covariance 1 2 3 0 0 0.5 | strike 30 | dip 40 | rake 20
        lineation 30 20 | crystal-axis b | phase 2 | turn x | specimen-frame enu | euler roe | angle-unit radians
        points ../spots.csv | condition ../spots.csv | noise 0.01 | well 0.01 0.02""",
    )
)
# These choose where a command runs and how it reports, whatever its mode. Other tests show that each does.
ELSEWHERE = {"out", "json", "force", "config", "device", "distributed", "coordinator"}
SAMPLER = {"posterior", "exact"}  # have tests of their own below, since they take long


def flags_of(command):
    arguments = build_app()[command].assemble_argument_collection()
    names = {argument.name[2:] for argument in arguments if argument.name.startswith("--") and not argument.children}
    return sorted(names - ELSEWHERE - {"help", "version"})


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("inputs"), np.random.default_rng(0)
    (folder / "seen.csv").write_text("quantity,value,sigma\np_anisotropy,4%,1%\ns_anisotropy,4%,0.5%\n")
    (folder / "earth.csv").write_text(
        "depth,rho,vpv,vph,vsv,vsh,eta\n0,3.3,8,8.3,4.5,4.68,0.86\n90,3.3,8,8.2,4.5,4.6,0.9\n"
    )
    rock = {f"rock_{name}": value for name, value in zip("ACFLN", (200, 300, 70, 75, 60), strict=True)}
    other = {"parameters": {}, "fixed": {"xi": 5, "eta": 6, "k": 0.3, "D": 3.4}, "medium": rock | {"rock_density": 3.1}}
    (folder / "other.json").write_text(json.dumps(other))
    np.savetxt(folder / "rock.txt", np.asarray(em.material("olivine")))
    stations = np.column_stack(
        [np.random.default_rng(1).uniform([0, 0, 0, 0.5], [3, 3, 60, 1], (40, 4)), np.arange(40) % 2]
    )
    np.savetxt(folder / "sks.csv", stations, delimiter=",", header="lat,lon,phi,dt,study", comments="")
    (folder / "crust.csv").write_text("thickness,vp,vs,rho\n30,6.2,3.6,2.8\n0,8.1,4.5,3.3\n")
    (folder / "curves.csv").write_text("period,love_c\n20,3.9\n40,4.3\n80,4.55\n")
    np.savetxt(
        folder / "grains.csv", np.random.default_rng(2).uniform(0, [360, 90, 360], (60, 3)), header="phi1 Phi phi2"
    )
    (folder / "spots.csv").write_text("x,y,z,u\n1,2,3,0.02\n9,7,5,-0.01\n")
    noise = np.convolve(rng.normal(size=140), 0.7 ** np.arange(21), "valid")
    rf.write_field(folder / "line.nc", rf.Field(noise[None, None], rf.Grid((1, 1, 120), 0.001)))
    log = np.column_stack([1000 + np.arange(120), 80 + noise, 140 + noise[::-1]])
    np.savetxt(folder / "log.csv", log, delimiter=",", header="Depth (m),DT (us/ft),DTS (us/ft)", comments="")
    for line in (
        f"fit {folder}/earth.csv --out {folder}/earth",
        f"simulate {BOX} {MEDIUM} --out {folder}/axes",
        f"simulate {BOX} --std 0.03 --periodic --length 2 --out {folder}/scalar",
        f"simulate {BOX} --fit {folder}/earth/fit.json --out {folder}/layers",
    ):
        assert main(line.split()) == 0
    return folder


def without_echoes(document):
    """A result without its record of the flags, which would change even if nothing else did."""
    echoes = {"medium", "bounds", "priors", "method", "trend", "averaging", "tol", "assumed_errors", "notes", "data"}
    echoes |= {"thickness", "footprint", "reference", "reference_period"}
    return {k: v for k, v in document.items() if k not in echoes and (k != "parameters" or "unconstrained" in document)}


def outcome(line, capsys):
    """The exit status, what was said, and the numbers printed and written."""
    shutil.rmtree("out", ignore_errors=True)
    status = main([*line.split(), "--json"])
    captured, written = capsys.readouterr(), {}
    for path in sorted(Path("out").glob("*")):
        if path.name in ("field.nc", "field.zarr"):
            field = rf.read_field(path)
            # The rock of a scalar field acts through the export.
            rock = [] if field.is_vector else [v for name, v in field.attributes.items() if name.startswith("rock_")]
            written[path.name] = (field.values.tobytes(), field.origin, rock, path.stat().st_size // 10_000)
        elif path.suffix in (".xyz", ".vti", ".nc", ".txt"):
            written[path.name] = (
                re.sub(rb"\n% .*", b"", path.read_bytes()) if path.suffix == ".txt" else path.read_bytes()
            )
    printed = None if status or line.startswith("export") else without_echoes(json.loads(captured.out))
    return status, captured.err, (printed, written)


def test_the_modes_cover_every_command_and_every_flag_has_a_value():
    assert {mode.split()[0] for mode in MODES} == set(COMMANDS) - {"benchmark"}
    assert {flag for command in COMMANDS for flag in flags_of(command)} <= set(VALUES)


@pytest.mark.parametrize("mode", MODES)
def test_every_flag_acts_or_is_named(mode, inputs, capsys, monkeypatch):
    (inputs / "here").mkdir(exist_ok=True)
    monkeypatch.chdir(inputs / "here")
    monkeypatch.setattr(Figure, "savefig", lambda self, path, **_: Path(path).touch())
    counts, starts = [], Space.starts
    monkeypatch.setattr(Space, "starts", lambda self, count: counts.append(count) or starts(self, count))
    status, said, plain = outcome(mode, capsys)
    assert status == 0 and "no effect" not in said.replace("--length has no effect", ""), said
    silent = []
    for flag in set(flags_of(mode.split()[0])) - SAMPLER:
        # A flag that only repeats what a file says has nothing to change.
        value = (
            {"components": "3"}
            if "scalar" in mode or "line" in mode
            else {"kind": "stiffness"}
            if "seen" in mode
            else {}
        ).get(flag, VALUES[flag])
        if flag == "wave":
            value = "rayleigh" if "curves" in mode else "P" if mode.startswith(("scatter", "ensemble")) else value
        if f"--{flag} {value}" in mode:
            continue
        rest = re.sub(rf"--(?:{flag}{'|length' * (flag == 'k')})(?: (?!--)\S+)*", "", mode)
        if flag == "to-frame" and "msat" in mode:  # a tensor that is symmetric about z is the same in every frame
            rest = "export --format msat --material olivine_crystal"
        before = plain if "olivine_crystal" not in rest else outcome(rest, capsys)[2]
        status, said, result = outcome(f"{rest} --{flag} {value}", capsys)
        named = f"--{flag}" in said or (status == 2 and said.splitlines()[-1].startswith("error: "))
        acted = counts[-1:] == [2] if flag == "starts" else status == 0 and result != before
        if not (named or acted):
            silent.append(flag)
    assert not silent


def test_the_samplers_flags_act(run, inputs):
    with jax.numpy_rank_promotion("allow"):  # blackjax relies on it
        first, second = (
            run.json("fit", inputs / "seen.csv", "--method voigt --posterior --chains 3 --draws 30", extra)["posterior"]
            for extra in ("--warmup 20", "--warmup 20 --seed 1")
        )
        third = run.json("fit", inputs / "seen.csv", "--method voigt --posterior --chains 3 --draws 30 --warmup 25")
    assert (first["chains"], first["draws"]) == (3, 30)
    assert second["parameters"] != first["parameters"] != third["posterior"]["parameters"]


def test_the_exact_waves_flags_act(run):
    line = "scatter --length 9 --incidence 90 --wave SH --exact --realisations 2"
    first, second = (run.json(line, extra)["exact"][0] for extra in ("--out o", "--seed 1"))
    assert first["inverse_q"] != second["inverse_q"] and first["inverse_q_error"] > 0 and Path("o/exact.png").exists()
    assert first["inverse_q"] == pytest.approx(first["self_consistent_inverse_q"], rel=0.3)


@pytest.mark.parametrize("command", ["effective", "waves", "info", "scatter --frequency 0.1 --incidence 30"])
def test_force_with_nothing_to_replace_is_named(run, command):
    assert "--force has no effect" in run(command, "--force").err
