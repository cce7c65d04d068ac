"""The README and the docs run as they are written. `make docs` runs the examples."""

import re
import shutil
from pathlib import Path

import pytest

from experiments.promises import check_promises

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = re.compile(r"^    randfield (.*)", re.MULTILINE)
CODE = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


# What each command must print, by the start of its line. The numbers are references or closed forms of other tests.
PRINTS = {
    "effective --xi 3 --eta 5": r"s_anisotropy .* 4\.235%",
    "effective --sweep xi": r"\n3 .* 4\.235%",
    "simulate --xi 3": r"s_anisotropy .* 4\.235%",
    "simulate --fit out/prem": r"32\.0 .* 4\.398 +4\.398 .* 2\.14% +2\.14%",
    "simulate --std 0.03": r"std +0\.0(2[7-9]|3[0-3])",
    "fit out/field": r"(?s)xi +(2\.9|3\.0).*eta +(4\.[89]|5\.[01]).*D +3\.(19|20)",
    "fit prem": r"xi +1\.6\d",
    "export out/prem": r"specfem +[67]\d(\.\d)?\n",
    "export out/scalar": r"openswpc +1\.05\n",
    "homogenize --xi 3": r"s_anisotropy +4\.2[2-5]\d% .* 4\.235%",
    "ensemble experiments/examples/ensemble": r"246\.[0-3]\d+ ±",
    "ensemble experiments/examples/sweep": r"\n3 +10 .* 4\.303% .* 4\.322%",
    "scatter --xi 3": r"SH +90 +0\.1 +\d\.\d+e-04",
    "scatter --exact": r"SH +90 +0\.\d+ +[34]\.\d+e-03 ± .* 3\.5\d+e-03",
    "effective --lengths": r"fast_s_azimuth \(°\) +(0|180)\.0",
    "dispersion prem": r"\n100 +4\.622\d +4\.36",
    "waves --material olivine_crystal": r"90 +0 +9\.7739",
    "waves --material barre": r"\n0 +0 .* 30\.0 ",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in PAGES if COMMAND.search(p.read_text()) or CODE.search(p.read_text())], ids=lambda p: p.name
)
def test_a_pages_commands_and_code(run, capsys, page):
    shutil.copytree(ROOT / "experiments" / "examples", "experiments/examples")
    for line in COMMAND.findall(page.read_text()):
        (pattern,) = (pattern for start, pattern in PRINTS.items() if line.startswith(start))
        printed = run(line.split("#")[0]).out
        assert re.search(pattern, printed), printed
    for block in CODE.findall(page.read_text()):
        exec(block, {})
        check_promises(block, capsys.readouterr().out)


def test_a_broken_promise_is_caught():
    check_promises("print(x)  # 1.25 3", "x = 1.254, y = 3")
    with pytest.raises(ValueError, match=r"promises 1\.25"):
        check_promises("print(x)  # 1.25", "1.27")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert all((page.parent / target).exists() for target in re.findall(r"\]\(([^)#]+)", page.read_text()))
