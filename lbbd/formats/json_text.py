"""JSON, read with an eye for duplicate keys and written a record to a line."""

import json
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lbbd.errors import InputError
from lbbd.problem.consistency import Fault, Location

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


class _Repeating(dict[str, Any]):
    """A map in which some keys came more than once."""

    repeated: list[str]


def parse_json(path: Path, text: str, max_values: int) -> tuple[Any, list[Fault]]:
    """The document and its duplicate keys."""
    if sum(map(text.count, ",[{")) > max_values:
        raise InputError(f"{path}: holds more than the limit of {max_values:,} values")
    repeating: list[_Repeating] = []

    def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        # Ids recur in every scenario; sharing them saves a third of the memory.
        content = {key.strip(): sys.intern(value) if type(value) is str else value for key, value in pairs}
        if len(content) == len(pairs):
            return content
        repeating.append(_Repeating(content))
        repeating[-1].repeated = [k for k, n in Counter(key.strip() for key, _ in pairs).items() if n > 1]
        return repeating[-1]

    try:
        document = json.loads(text, object_pairs_hook=record)
        return document, list(_duplicates(document, ())) if repeating else []
    except json.JSONDecodeError as error:
        if error.pos >= len(text.rstrip()) or (
            error.msg.startswith("Unterminated") and '"' not in text[error.pos + 1 :]
        ):
            raise InputError(
                f"{path}, line {error.lineno}: not valid JSON: it ends before its brackets close; "
                "if it was cut short, copy it again"
            ) from error
        near = text[max(0, error.pos - 20) : error.pos + 20].strip()
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}, near {near!r}; "
            "JSON needs straight double quotes, and allows no comments or trailing commas"
        ) from error
    except RecursionError:
        raise InputError(f"{path}: is nested too deep; check the brackets") from None
    except ValueError as error:
        raise InputError(f"{path}: holds a number with thousands of digits; shorten it") from error


def _duplicates(value: Any, path: Location) -> Iterator[Fault]:
    if isinstance(value, _Repeating):
        yield from (Fault((*path, key), "duplicate key; keep one") for key in value.repeated)
    if isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _duplicates(item, (*path, step))


def write_json(document: dict[str, Any]) -> str:
    """Each place, vehicle type, row of distances and scenario gets a line. Lists may be iterators."""
    return "{\n" + ",\n".join(f" {_encode(k)}: {_lines(k, v)}" for k, v in document.items()) + "\n}\n"


def _lines(key: str, value: Any) -> str:
    if isinstance(value, dict) and key.endswith(("_km", "_minutes")):
        opening, closing, rows = "{", "}", [f"{_encode(k)}: {_encode(v)}" for k, v in value.items()]
    elif isinstance(value, Iterator) or (isinstance(value, list) and value and isinstance(value[0], dict)):
        opening, closing, rows = "[", "]", [_encode(item) for item in value]
    else:
        return _encode(value)
    return f"{opening}\n  " + ",\n  ".join(rows) + f"\n {closing}" if rows else opening + closing
