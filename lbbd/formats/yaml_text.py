"""YAML, read with every scalar as text.

YAML 1.1 would turn the id `NO` into false and `010` into 8, yet leave `1e3` as text. Here the format decides
what is a number. Reading events, not a node tree, also keeps memory and nesting in check.
"""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from lbbd.errors import InputError
from lbbd.problem.consistency import Fault

MAX_DEPTH = 30
# An alias is cheap to write, but is validated as often as it is used.
MAX_ALIASED_VALUES = 5_000_000
_NULLS = ("", "~", "null", "Null", "NULL")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


def write_yaml(document: dict[str, Any]) -> str:
    def dump(data: Any) -> str:
        options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 120}
        return yaml.dump(data, Dumper=_DUMPER, default_flow_style=None, **options)

    # A scenario at a time: the dumper's tree of a whole large instance takes gigabytes.
    head = {key: value for key, value in document.items() if key != "scenarios"}
    scenarios = "".join(dump([scenario]) for scenario in document["scenarios"])
    return dump(head) + (f"scenarios:\n{scenarios}" if scenarios else "scenarios: []\n")


def parse_yaml(path: Path, text: str, max_values: int) -> tuple[Any, list[Fault]]:
    """The document and its duplicate keys."""
    if sum(map(text.count, ",[{\n")) > max_values:  # Parsing up to the limit would take a minute.
        raise InputError(f"{path}: holds more than the limit of {max_values:,} values")
    builder = _Builder(path, max_values)
    try:
        for event in yaml.parse(text, Loader=_LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        cure = "use plain spaces, not tabs or no-break spaces, and quote text that holds ': ' or '#'"
        raise InputError(f"{path}{where}: not valid YAML: {error.problem}; {cure}") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from error
    documents = [document for document in builder.open[0].content if document is not None]
    if len(documents) > 1:
        raise InputError(f"{path}: holds {len(documents)} YAML documents; keep one")
    return (documents[0] if documents else None), builder.faults


@dataclass
class _Open:
    """A list or map whose end has not come yet."""

    content: Any
    anchor: str | None = None
    values_before: int = 0
    key: str | None = None


class _Builder:
    def __init__(self, path: Path, max_values: int) -> None:
        self.path, self.max_values = path, max_values
        self.open = [_Open([])]
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliased = 0
        self.faults: list[Fault] = []

    def take(self, event: Any) -> None:
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.tag is None and event.value in _NULLS
            self.values += 1
            self._add(event, None if is_null else sys.intern(event.value), event.anchor, 1)
        elif isinstance(event, yaml.CollectionStartEvent):
            if len(self.open) > MAX_DEPTH:
                raise self._refuse(event, f"is nested more than {MAX_DEPTH} deep; check the brackets")
            content: Any = {} if isinstance(event, yaml.MappingStartEvent) else []
            self.open.append(_Open(content, event.anchor, self.values))
            self.values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            ended = self.open.pop()
            self._add(
                event, self._merged(event, ended.content), ended.anchor, self.values - ended.values_before
            )
        elif isinstance(event, yaml.AliasEvent):
            self._alias(event)

    def _alias(self, event: Any) -> None:
        if event.anchor not in self.anchors:
            raise self._refuse(event, f"the alias *{event.anchor} has no finished anchor before it")
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise self._refuse(
                event, f"aliases expand to more than the limit of {MAX_ALIASED_VALUES:,} values"
            )
        self._add(event, value, None, size)

    def _add(self, event: Any, value: Any, anchor: str | None, size: int) -> None:
        if self.values > self.max_values:
            raise self._refuse(event, f"holds more than the limit of {self.max_values:,} values")
        if anchor is not None:
            self.anchors[anchor] = value, size
        parent = self.open[-1]
        if isinstance(parent.content, list):
            parent.content.append(value)
        elif parent.key is not None:
            parent.content[parent.key], parent.key = value, None
        elif isinstance(value, list | dict):
            raise self._refuse(event, "a key must be plain text")
        else:
            parent.key = (value or getattr(event, "value", "")).strip()
            if parent.key in parent.content:
                path = tuple(len(o.content) if o.key is None else o.key for o in self.open[1:])
                self.faults.append(
                    Fault(path, f"duplicate key on line {event.start_mark.line + 1}; keep one")
                )

    def _merged(self, event: Any, content: Any) -> Any:
        if not isinstance(content, dict) or "<<" not in content:
            return content
        sources = content.pop("<<")
        for source in sources if isinstance(sources, list) else [sources]:
            if not isinstance(source, dict):
                raise self._refuse(event, "the merge key << needs a map, or a list of maps")
            content = source | content
        return content

    def _refuse(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.path}, line {event.start_mark.line + 1}: {message}")
