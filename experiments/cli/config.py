"""`--config`: a TOML file whose keys are flags."""

import tomllib
import warnings
from pathlib import Path
from typing import Any

from cyclopts import App

from effective_media.internal import decode
from experiments.cli import COMMANDS
from randfield.internal import nearest

_RIVALS = {"--k": "--length", "--length": "--k"}


def _flags(app: App, command: str) -> set[str]:
    return {name for argument in app[command].assemble_argument_collection() for name in argument.names}


def _read(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from error


def _tokens(flag: str, value: Any, path: Path) -> list[str]:
    if isinstance(value, bool):
        return [flag] if value else []
    if isinstance(value, dict):  # such as [bound] or [vary]
        pairs = [(name, entry if isinstance(entry, list) else [entry]) for name, entry in value.items()]
        value = [[name, *([",".join(map(str, entry))] if flag == "--vary" else entry)] for name, entry in pairs]
    if isinstance(value, list):
        rows = value if all(isinstance(row, list) for row in value) else [value]
        return [token for row in rows for token in (flag, *map(str, row))]
    if flag in ("--material", "--fit", "--points", "--condition") and (path.parent / str(value)).is_file():
        value = path.parent / str(value)
    return [f"{flag}={value}"]


def with_config(app: App, tokens: list[str]) -> list[str]:
    """The command line with the file's settings added, except those that it gives itself."""
    words = [word for token in tokens for word in (token.split("=", 1) if token.startswith("--") else [token])]
    if tokens[0] not in COMMANDS or words[-1] == "--config":
        return tokens  # the parser will say what is wrong
    path, known = Path(words[words.index("--config") + 1]), _flags(app, tokens[0]) - {"--config"}
    if path.suffix == ".json":
        return [*tokens, "--fit", str(path)]
    given = {word.replace("--no-", "--") for word in words}
    added = []
    for key, value in _read(path).items():
        flag = "--" + key.replace("_", "-")
        if flag in known:
            if not given & {flag, _RIVALS.get(flag)}:
                added += _tokens(flag, value, path)
        elif any(flag in _flags(app, other) for other in COMMANDS) and key != "config":
            warnings.warn(f"{path}: {tokens[0]} does not use {key}", stacklevel=1)
        else:
            names = {name[2:].lower(): name[2:].replace("-", "_") for name in known if name.startswith("--")}
            raise ValueError(f"{path}: unknown key {key!r}; did you mean {names[nearest(key.lower(), names)]!r}?")
    return [*tokens, *added]
