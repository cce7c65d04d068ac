"""Writing files so that a failure leaves the earlier ones whole."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

FilePath = str | os.PathLike[str]


def check_replaceable(path: FilePath, force: bool) -> None:
    """Raise unless `path` may be written."""
    if Path(path).is_dir() and not Path(path, "zarr.json").exists():
        raise IsADirectoryError(f"{path} is a folder, and a file name is needed")
    if Path(path).exists() and not force:
        raise FileExistsError(f"{path} exists already: replace it with `force`")


@contextmanager
def staged(path: FilePath, force: bool = False, temporary: Path | None = None) -> Iterator[Path]:
    """A temporary name beside `path`, for a file or a Zarr folder: renamed if the block succeeds, else removed."""
    path = Path(path)
    check_replaceable(path, force)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise type(error)(error.errno, f"cannot write in this folder ({error.strerror})", str(path.parent)) from error
    temporary = temporary or path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield temporary
        if temporary.is_file():
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
        # A folder cannot be replaced in one step, so the old one stays, under a visible name, until the new is in.
        old = path.rename(path.with_name(f"{path.name}.old-{uuid.uuid4().hex[:8]}")) if path.is_dir() else None
        temporary.replace(path)
        if old:
            shutil.rmtree(old)
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
        temporary.unlink(missing_ok=True)


@contextmanager
def staged_together(folder: FilePath, names: list[str], force: bool = False) -> Iterator[dict[str, Path]]:
    """Temporary names for the files of one result. None is renamed until all are written."""
    with ExitStack() as stack:
        yield {name: stack.enter_context(staged(Path(folder, name), force)) for name in names}
