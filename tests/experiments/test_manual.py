"""The README, the docs and the examples run as they are written."""

import re
import runpy
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = re.compile(r"^    randfield (.*)", re.MULTILINE)
CODE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if COMMAND.search(p.read_text()) or CODE.search(p.read_text())], ids=lambda p: p.name
)
def test_a_pages_commands_and_code(run, capsys, page):
    shutil.copytree(ROOT / "experiments" / "examples", "experiments/examples")
    for line in COMMAND.findall(page.read_text()):
        assert run(line.split("#")[0]).out
    for block in CODE.findall(page.read_text()):
        exec(block, {})
        assert capsys.readouterr().out


@pytest.mark.parametrize(
    ("script", "expected"), [("own_ensemble.py", r"20 km: 4\.\d+%"), ("own_forward_model.py", r"xi = 2\.[3-7]")]
)
def test_an_example_script(run, capsys, script, expected):
    runpy.run_path(str(ROOT / "experiments" / "examples" / script), run_name="__main__")
    assert re.search(expected, capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert all((page.parent / target).exists() for target in re.findall(r"\]\(([^)#]+)", page.read_text()))
