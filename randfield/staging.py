"""Writing files so that a failure leaves the earlier ones whole."""

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

FilePath = str | os.PathLike[str]


def check_replaceable(path: FilePath, force: bool) -> None:
    """Raise unless `path` may be written."""
    if Path(path).is_dir():
        raise IsADirectoryError(f"{path} is a folder, and a file name is needed")
    if Path(path).exists() and not force:
        raise FileExistsError(f"{path} exists already: replace it with --force (force=True in Python)")


@contextmanager
def staged(path: FilePath, force: bool = False) -> Iterator[Path]:
    """A temporary name beside `path`, renamed to it if the block succeeds and removed if not."""
    path = Path(path)
    check_replaceable(path, force)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def staged_together(folder: FilePath, names: list[str], force: bool = False) -> Iterator[dict[str, Path]]:
    """Temporary names for the files of one result. None is renamed until all are written."""
    with ExitStack() as stack:
        yield {name: stack.enter_context(staged(Path(folder, name), force)) for name in names}
