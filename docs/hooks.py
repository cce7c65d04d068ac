"""MkDocs hooks: the README as the first page, and a gallery page for each example, made by running it."""

import ast
import io
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_EXAMPLE = re.compile(r"\]\((?:\.\./)?experiments/examples/(\w+)\.py\)")


def _run_here(script: str) -> None:
    """Run an example in the current folder, and leave there what it prints and draws."""
    import runpy

    from matplotlib import pyplot

    pyplot.show = lambda: None
    with redirect_stdout(io.StringIO()) as printed:
        runpy.run_path(script, run_name="__main__")
    Path("printed.txt").write_text(printed.getvalue(), encoding="utf-8")
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(f"{number}.png", dpi=100)


def _pages(script: Path) -> dict[str, str | bytes]:
    """An example's page and pictures, by their places in the site. Each runs in a process of its own."""
    from experiments.promises import check_promises

    source = script.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(
            [sys.executable, __file__, script], cwd=folder, env=os.environ | {"MPLBACKEND": "agg"}, check=True
        )
        printed = Path(folder, "printed.txt").read_text(encoding="utf-8")
        pictures = {f"{script.stem}_{path.name}": path.read_bytes() for path in sorted(Path(folder).glob("*.png"))}
    if not pictures:
        raise ValueError(f"{script.name} draws nothing")
    check_promises(source, printed)
    title, _, about = (ast.get_docstring(ast.parse(source)) or "").partition("\n")
    code = source.split('"""', 2)[2].strip()
    parts = [f"# {title.rstrip('.')}", about, f"```python\n{code}\n```", f"It prints:\n\n```text\n{printed}```"]
    page = "\n\n".join(parts + [f"![{title}]({name})" for name in pictures])
    return {f"gallery/{script.stem}.md": page} | {f"gallery/{name}": data for name, data in pictures.items()}


def on_config(config: Any) -> None:
    """List the examples in the navigation, in the order of the gallery's page."""
    names = _EXAMPLE.findall((ROOT / "docs" / "gallery.md").read_text(encoding="utf-8"))
    if sorted(names) != sorted(path.stem for path in (ROOT / "experiments" / "examples").glob("*.py")):
        raise ValueError("docs/gallery.md must list every example, once")
    section = next(entry for entry in config.nav if "Gallery" in entry)
    section["Gallery"] = ["gallery.md", *(f"gallery/{name}.md" for name in names)]


def on_files(files: Any, config: Any) -> None:
    """Add the pages that are made."""
    from mkdocs.structure.files import File

    made: dict[str, str | bytes] = {
        page: (ROOT / name)
        .read_text(encoding="utf-8")
        .replace("](docs/", "](")
        .replace("](CONTRIBUTING", "](contributing")
        for page, name in (("index.md", "README.md"), ("contributing.md", "CONTRIBUTING.md"))
    }
    with ThreadPoolExecutor(2) as pool:
        for pages in pool.map(_pages, sorted((ROOT / "experiments" / "examples").glob("*.py"))):
            made |= pages
    for place, content in made.items():
        files.append(File.generated(config, place, content=content))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """In the site, a link to an example leads to its page."""
    return _EXAMPLE.sub(r"](gallery/\1.md)", markdown)


if __name__ == "__main__":
    _run_here(sys.argv[1])
