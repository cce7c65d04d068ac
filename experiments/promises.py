"""The examples promise their numbers, in a comment after each `print`. This holds them to it."""

import re

_NUMBER = re.compile(r"(?<![\w/])-?\d+\.?\d*(?:e[+-]?\d+)?(?!/)")


def check_promises(code: str, printed: str) -> None:
    """Raise unless the code printed the numbers of its comments, to within one in the last digit that they show."""
    comments = re.findall(r"^\s*print\(.*  # (.*)", code, re.MULTILINE)
    promised, found = _NUMBER.findall(" ".join(comments)), _NUMBER.findall(printed)
    kept = len(promised) == len(found) > 0 and all(
        abs(float(a) - float(b)) <= 1.001 * 10.0 ** -len(a.partition(".")[2])
        for a, b in zip(promised, found, strict=True)
    )
    if not kept:
        raise ValueError(f"the example promises {' '.join(promised) or 'no number'}, and prints {printed!r}")
