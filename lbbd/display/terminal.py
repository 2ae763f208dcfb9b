"""Users' text on a terminal."""

import contextlib
import re
import sys
from collections.abc import Container, Iterator, Mapping, Sequence

# Control characters could move the cursor or recolour the screen; the rest reverse the reading order.
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: object) -> str:
    """`text` with nothing in it that a terminal would obey. Line breaks stay."""
    return _CONTROL.sub("?", str(text).replace("\t", " "))


def say(line: str) -> None:
    """Print progress. A run outlives the terminal or pipe that was watching it."""
    with contextlib.suppress(OSError):
        print(plain(line), file=sys.stderr, flush=True)


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def fleet_words(fleet: Mapping[str, int], times: str = " x ") -> str:
    return ", ".join(f"{count:,}{times}{name}" for name, count in fleet.items() if count) or "no vehicles"


def held_in_words(fleet: Mapping[str, int], under_way: Container[str], times: str = " x ") -> str:
    """A replan has a type for each vehicle under way, so those are only counted."""
    begun = sum(count for name, count in fleet.items() if name in under_way)
    others = {name: count for name, count in fleet.items() if count and name not in under_way}
    if not begun:
        return fleet_words(others, times)
    return f"{begun:,} under way" + f", and {fleet_words(others, times)}" * bool(others)


def aligned(rows: Sequence[Sequence[str]], right: Container[int] = (), indent: str = "  ") -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.rjust(widths[n]) if n in right else cell.ljust(widths[n]) for n, cell in enumerate(row))
        yield (indent + "  ".join(cells)).rstrip()
