"""The entry point of the `randfield` command. It is installed as the top-level module `_randfield_command`.

`experiments` and `solvers` are common names, so a package of the user's own may come first on the path. The command
loads the ones that were installed beside `randfield`.
"""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any


class _OwnPackages:
    @staticmethod
    def find_spec(name: str, *_: Any) -> ModuleSpec | None:
        anchor = find_spec("randfield") if name in ("effective_media", "solvers", "experiments") else None
        return PathFinder.find_spec(name, [str(Path(anchor.origin).parents[1])]) if anchor and anchor.origin else None


def main() -> int:
    """Run the command."""
    sys.meta_path.insert(0, _OwnPackages)
    from experiments import cli

    return cli.main()
