"""What needs processes of its own: killing, resuming, joining and starting."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import jax
import numpy as np
import pytest

import randfield as rf
import solvers

COMMAND = [sys.executable, "-m", "experiments.cli"]
ENSEMBLE = "ensemble --shape 8 8 8 --spacing 1 --length 1 --vary xi 2,3 --realisations 40 --out"


@pytest.mark.slow
def test_an_ensemble_killed_three_times_resumes_to_the_numbers_of_an_unbroken_one(run):
    for target in (1, 15, 30):
        process = subprocess.Popen(
            [*COMMAND, *ENSEMBLE.split(), "broken"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while len(list(Path("broken/jobs").glob("0*.json"))) < target and process.poll() is None:
            time.sleep(0.001)
        process.kill()
        process.wait()
        assert len(list(Path("broken/jobs").glob("0*.json"))) >= target
    assert not Path("broken/summary.csv").exists()
    # Those ran on one device, and these run on four.
    run(ENSEMBLE, "broken")
    run(ENSEMBLE, "whole")
    assert Path("broken/results.csv").read_text() == Path("whole/results.csv").read_text()
    assert "differs in D" in run.error(ENSEMBLE, "whole --D 3.5")


def test_a_realisation_depends_on_the_seed_and_its_index_alone(tmp_path):
    devices = set()

    def task(point, key):
        time.sleep(0.05)
        value = jax.random.normal(key) + 0 * point.get("x", 0)
        devices.update(value.devices())
        return {"value": value}

    many = solvers.run_ensemble(task, tmp_path / "a", points=[{"x": 1}, {"x": 2}], realisations=6, seed=5)
    few = solvers.run_ensemble(task, tmp_path / "b", realisations=2, seed=5)
    assert [row["value"] for row in few] == [row["value"] for row in many[6:8]] and len(
        {row["value"] for row in many}
    ) == 6
    assert len(devices) == jax.local_device_count()
    with pytest.warns(UserWarning, match="start afresh"):
        assert solvers.run_ensemble(pytest.fail, tmp_path / "b", realisations=2, seed=5) == few


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def on_two_processes(arguments, status=0):
    """Run a command on loopback. The second process starts from other code, so its Python line numbers differ."""
    line = [*arguments.split(), "--json", "--device", "cpu", "--coordinator", free_address(), "2"]
    other = [sys.executable, "-c", "from experiments.cli import main; raise SystemExit(main())"]
    processes = [
        subprocess.Popen([*start, *line, str(i)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        for i, start in enumerate([COMMAND, other])
    ]
    try:
        outputs = [process.communicate(timeout=240) for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [status, status], outputs
    assert outputs[1][0] == "" and not any("wait for ever" in error for _, error in outputs)
    return [error for _, error in outputs] if status else json.loads(outputs[0][0])


@pytest.mark.slow
def test_two_processes_on_loopback_write_and_solve_the_field_of_one(run):
    flags = "--shape 12 1 9 --spacing 4 --xi 2 --length 20 --seed 5"
    two, one = on_two_processes(f"simulate {flags} --out two"), run.json(f"simulate {flags} --out one")
    assert two["realisation"] == pytest.approx(one["realisation"], abs=1e-4)
    np.testing.assert_allclose(rf.read_field("two/field.zarr").values, rf.read_field("one/field.nc").values, atol=1e-5)
    two, one = on_two_processes("homogenize two/field.zarr --out two"), run.json("homogenize one/field.nc")
    np.testing.assert_allclose(two["matrix"], one["matrix"], atol=1e-3)
    assert all("exists already" in error for error in on_two_processes("homogenize two/field.zarr --out two", status=2))


def test_the_cache_is_used_and_an_unwritable_one_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    for folder in ("cache", "file"):
        environment = {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
        environment |= {"XDG_CACHE_HOME": str(tmp_path / folder), "HOME": str(tmp_path / folder)}
        result = subprocess.run(
            [*COMMAND, "export", "--format", "msat", "--out", str(tmp_path), "--force"],
            env=environment,
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0 and "warning" not in result.stderr.lower()
    assert list((tmp_path / "cache").rglob("*-cache"))


@pytest.mark.skipif(jax.default_backend() != "cpu", reason="there is a GPU")
def test_a_missing_gpu_is_an_error_if_asked_for_and_a_note_otherwise(run):
    assert "no GPU" in run.error("info --device gpu")
    assert "running on the CPU" in run("info").err and run("info --device cpu").err == ""


@pytest.mark.slow
def test_joined_processes_stop_on_sigterm_and_their_ensemble_resumes(run):
    line = [
        *COMMAND,
        *ENSEMBLE.replace("40", "400").split(),
        "a",
        "--device",
        "cpu",
        "--coordinator",
        free_address(),
        "2",
    ]
    processes = [
        subprocess.Popen([*line, str(i)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) for i in (0, 1)
    ]
    try:
        while len(list(Path("a/jobs").glob("0*.json"))) < 4 and processes[0].poll() is None:
            time.sleep(0.001)
        for process in processes:
            process.terminate()
        assert all(process.wait(timeout=20) for process in processes)
    finally:
        for process in processes:
            process.kill()
    assert not Path("a/summary.csv").exists() and "reusing" in run(ENSEMBLE, "a").err


@pytest.mark.slow
def test_the_main_job_under_xlas_default_flags(tmp_path):
    """The other tests turn XLA's optimisation off."""
    environment = os.environ | {"XLA_FLAGS": "", "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "cache")}

    def command(line):
        done = subprocess.run(
            [*COMMAND, *line.split(), "--json"], env=environment, cwd=tmp_path, capture_output=True, check=True
        )
        return json.loads(done.stdout)

    drawn = command("simulate --material olivine --xi 3 --eta 5 --length 12 --shape 40 40 40 --spacing 4 4 0.8 --out .")
    assert drawn["voigt"]["A"] == pytest.approx(249.4389816)
    expected = rf.sample(
        rf.VonKarman(xi=3, eta=5, k=1 / 12, D=3.2), rf.Grid((40, 40, 40), (4, 4, 0.8)), jax.random.key(0)
    )
    np.testing.assert_allclose(rf.read_field(tmp_path / "field.nc").values, expected, atol=1e-4)
    softening = drawn["realisation"]["A"] - command("homogenize field.nc")["full_field"]["A"]
    assert softening == pytest.approx(drawn["voigt"]["A"] - drawn["self_consistent"]["A"], rel=0.1)
    fitted = command("fit field.nc")["parameters"]
    assert [fitted[name]["value"] for name in ("xi", "eta", "k", "D")] == pytest.approx([3, 5, 1 / 12, 3.2], rel=0.15)


@pytest.mark.slow
def test_a_legacy_encoding_a_closed_pipe_and_a_users_own_experiments_package_do_no_harm(tmp_path):
    (tmp_path / "experiments").mkdir()
    (tmp_path / "experiments" / "__init__.py").write_text("raise SystemExit(9)")
    (tmp_path / "a.csv").write_text("quantity,value,sigma\ns_anisotropy,4%,0.5%\n")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(tmp_path)}
    installed = str(Path(sys.executable).with_name("randfield"))
    for line, words in (("simulate --help", b"3 <= D"), ("fit a.csv --method voigt", b"chi")):
        done = subprocess.run([installed, *line.split()], env=environment, cwd=tmp_path, capture_output=True)
        assert done.returncode == 0 and words in done.stdout, done.stderr
    with subprocess.Popen([installed, "info"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read() and process.wait() == 0
