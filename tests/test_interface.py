"""What was released keeps working, every export is documented, and the packages keep to their interfaces."""

import ast
import dataclasses
import importlib
import inspect
import json
import re
from pathlib import Path

import pytest

from experiments.cli import build_app

ROOT = Path(__file__).parents[1]
RELEASED = json.loads((ROOT / "tests" / "data" / "released.json").read_text())
LIBRARIES = ("randfield", "effective_media", "solvers")
EXPORTS = [f"{package}.{name}" for package in LIBRARIES for name in importlib.import_module(package).__all__]


def find(dotted):
    package, *names = dotted.split(".")
    found = importlib.import_module(package)
    for name in names:
        if dataclasses.is_dataclass(found) and name in {field.name for field in dataclasses.fields(found)}:
            return None
        found = getattr(found, name)
    return found


def test_released_names_keep_their_arguments_their_order_and_their_defaults():
    for dotted, released in RELEASED["names"].items():
        found = find(dotted)
        if released is None:
            continue
        function = found.__init__ if inspect.isclass(found) and found.__init__ is not object.__init__ else found
        now = {name: one for name, one in inspect.signature(function).parameters.items() if name != "self"}
        old = [re.fullmatch(r"([*:]*)(\w+)(?:=(.*))?", word).groups() for word in released.split()]
        positional = [name for mark, name, _ in old if not mark]
        assert list(now)[: len(positional)] == positional, dotted
        assert all(now[name].kind is now[name].POSITIONAL_OR_KEYWORD for name in positional), dotted
        for _, name, default in old:
            kept = now.pop(name).default
            assert default is None or (
                kept is not inspect.Parameter.empty if default == "?" else repr(kept).replace(" ", "") == default
            ), (dotted, name)
        assert all(one.default is not one.empty or one.kind is one.VAR_KEYWORD for one in now.values()), dotted


def test_released_results_unpack_as_they_did_and_flags_and_materials_remain():
    assert {dotted: " ".join(find(dotted)._fields) for dotted in RELEASED["tuples"]} == RELEASED["tuples"]
    assert set(RELEASED["materials"].split()) <= set(find("effective_media.MATERIALS"))
    app = build_app()
    for command, flags in RELEASED["flags"].items():
        assert set(flags.split()) <= {name for one in app[command].assemble_argument_collection() for name in one.names}


def test_the_reference_has_every_export():
    pages = "".join(path.read_text() for path in (ROOT / "docs" / "reference").glob("*.md"))
    assert sorted(re.findall(r"^::: (\S+)", pages, re.MULTILINE)) == sorted(EXPORTS)


@pytest.mark.parametrize("dotted", [name for name in EXPORTS if inspect.isroutine(inspect.unwrap(find(name)))])
def test_a_function_documents_every_argument(dotted):
    documented = re.findall(r"^    \**(\w+): ", inspect.getdoc(find(dotted)).partition("Args:\n")[2], re.MULTILINE)
    assert set(inspect.signature(find(dotted)).parameters) <= set(documented)


def test_packages_reach_each_other_only_through_their_declared_interfaces():
    used = set()
    for package in (*LIBRARIES, "experiments"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if not isinstance(node, ast.Import | ast.ImportFrom):
                    continue
                for alias in node.names:
                    module = getattr(node, "module", alias.name)
                    if (other := module.split(".")[0]) in LIBRARIES and other != package:
                        assert module in (other, f"{other}.internal", f"{other}.plots"), f"{path} imports {module}"
                        if isinstance(node, ast.ImportFrom):
                            assert alias.name in importlib.import_module(module).__all__, f"{path}: {alias.name}"
                            used.add(f"{module}.{alias.name}")
    declared = {f"{p}.internal.{name}" for p in LIBRARIES for name in importlib.import_module(f"{p}.internal").__all__}
    assert not declared - used
