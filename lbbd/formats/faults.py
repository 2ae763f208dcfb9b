"""Validation that reports everything wrong with a document at once, in plain words."""

import dataclasses
import gc
import re
import reprlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from lbbd.errors import InputError
from lbbd.formats.text import printable
from lbbd.problem.consistency import MAX_FAULTS, Fault, Inconsistent, Location, did_you_mean
from lbbd.problem.counts import FURTHER
from lbbd.problem.instance import BY_PLACE

_SHOWN = 50
_UNKNOWN_KEY = ("extra_forbidden", "unexpected_keyword_argument", "invalid_key")
_WANTED = {
    ("int_from_float", "int_parsing", "int_type"): "a whole number",
    ("int_parsing_size",): "a smaller number",
    ("float_parsing", "float_type"): "a number",
    ("finite_number",): "a finite number",
    ("bool_parsing", "bool_type"): "true or false",
    ("string_type", "string_unicode"): "text",
    ("tuple_type",): "a list ([] for none)",
    ("dict_type", "model_type", "dataclass_type"): "a map of keys to values",
}


def refusal(lines: Sequence[str]) -> InputError:
    """One error for all of `lines`, each of which names its place."""
    lines = list(dict.fromkeys(lines))
    if len(lines) == 1:
        return InputError(printable(lines[0]))
    # One slip repeated in every scenario must not crowd out the others.
    most_alike = len(lines) if len(lines) <= _SHOWN else 5
    alike: Counter[str] = Counter()
    shown: list[str] = []
    for line in lines:
        message = line.rpartition(": ")[2]
        alike[message] += 1
        if alike[message] <= most_alike and len(shown) < _SHOWN:
            shown.append(printable(line))
    if len(lines) > len(shown):
        shown.append(f"... and {len(lines) - len(shown)} more")
    return InputError("\n  ".join([f"{len(lines)} problems:", *shown]))


def describe(source: object, data: Any, fault: Fault) -> str:
    """As in `town.json: scenarios[1].people.A2.low (id 'north'): must be ...`."""
    where, owner = "", ""
    for step in fault.path:
        where += f"[{step}]" if isinstance(step, int) else f".{step[:200]}"
        try:
            data = data[step]
        except (LookupError, TypeError):
            data = None
        if isinstance(step, int) and isinstance(data, dict) and "id" in data:
            owner = f" (id {reprlib.repr(data['id'])})"
    return ": ".join(part for part in (str(source), where.removeprefix(".") + owner, fault.message) if part)


def field_faults(model: type[BaseModel], error: ValidationError) -> list[Fault]:
    faults: list[Fault] = []
    for detail in error.errors(include_url=False)[:MAX_FAULTS]:
        cause = detail.get("ctx", {}).get("error")
        if isinstance(cause, Inconsistent):
            faults += cause.faults
        else:
            path = tuple(step for step in detail["loc"] if step not in ("", BY_PLACE, FURTHER, "[key]"))
            faults.append(Fault(path, str(cause) if cause else _explain(model, path, detail)))
    return faults


def respell_keys(model: type[BaseModel], data: Any, error: ValidationError) -> bool:
    """Correct, in place, the keys that differ from the format's only in case or spacing. True if any did."""
    changed = False
    for detail in error.errors(include_url=False):
        if detail["type"] in _UNKNOWN_KEY:
            *path, key = detail["loc"]
            proper = re.sub(r"[\s-]+", "_", str(key).strip().lower())
            record = data
            for step in path:
                record = record[step]
            if proper in _keys_at(model, tuple(path)) and proper not in record and key in record:
                record[proper] = record.pop(key)
                changed = True
    return changed


@contextmanager
def collector_paused() -> Iterator[None]:
    """While a million acyclic objects are being made, the cycle collector would only rescan them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _explain(model: type[BaseModel], path: Location, detail: Mapping[str, Any]) -> str:
    kind, context, value = detail["type"], detail.get("ctx", {}), detail["input"]
    given = "empty" if value is None else reprlib.repr(value)
    if kind in _UNKNOWN_KEY:
        keys = _keys_at(model, path[:-1])
        return "unknown key" + (did_you_mean(str(path[-1]), keys) or f"; the keys here are {', '.join(keys)}")
    if kind in ("missing", "missing_argument"):
        return "is missing; add it"
    if kind in ("string_too_short", "too_short"):
        return "must not be empty"
    if kind == "literal_error":
        return f"must be {context['expected']}, not {given}"
    if kind in ("greater_than_equal", "less_than_equal"):
        side, limit = ("least", context["ge"]) if "ge" in context else ("most", context["le"])
        return f"must be at {side} {limit:,.10g}, not {given}"
    wanted = next((words for kinds, words in _WANTED.items() if kind in kinds), None)
    return f"must be {wanted}, not {given}" if wanted else str(detail["msg"])


def _keys_at(model: type[BaseModel], path: Location) -> list[str]:
    """The keys of the record at `path`. List positions and ids are steps that change no record."""
    record: Any = model
    for step in path:
        record = _record_in(_fields(record).get(str(step))) or record
    return list(_fields(record))


@cache
def _fields(record: Any) -> dict[str, Any]:
    fields = record.__pydantic_fields__
    return {field.serialization_alias or name: field.annotation for name, field in fields.items()}


def _record_in(annotation: Any) -> Any:
    if dataclasses.is_dataclass(annotation) or hasattr(annotation, "model_fields"):
        return annotation
    return next(filter(None, map(_record_in, get_args(annotation))), None)
