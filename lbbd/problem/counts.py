"""Figures by kind of passenger. A further kind's id is a key beside `high` and `low`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator
from pydantic.dataclasses import dataclass

from lbbd.problem.fields import RECHECKED, Count

Priority = Literal["high", "low"]
PRIORITIES: tuple[Priority, Priority] = ("high", "low")
# It appears in the paths of pydantic's errors, and names no field.
FURTHER = "<further kinds>"


def spelt(word: Any, own: tuple[str, ...] = PRIORITIES) -> Any:
    """The format's `own` words may be in any case. A further kind's id is as it was given."""
    if not isinstance(word, str):
        return word
    return word.strip().lower() if word.strip().lower() in own else word.strip()


def with_keys_spelt(data: Any, own: tuple[str, ...] = PRIORITIES) -> Any:
    """A key that is there twice keeps its odd spelling, and is then refused as an unknown kind."""
    if not isinstance(data, dict) or all(key in own for key in data):
        return data
    return {key if spelt(key, own) in data else spelt(key, own): value for key, value in data.items()}


# An instance may hold a million headcounts. With slots, each takes a seventh of a model's memory.
@dataclass(frozen=True, slots=True, config=RECHECKED)
class Headcount:
    """People, each under one kind; or the beds of each priority, and the most that a further kind takes."""

    high: Count = 0
    low: Count = 0
    further: Annotated[dict[str, Count] | None, Field(validation_alias=FURTHER)] = None

    @model_validator(mode="before")
    @classmethod
    def _set_kinds_apart(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.keys() <= {"high", "low"}:
            return data
        others = dict(with_keys_spelt(data))
        if isinstance(others.get("further", 0), dict | None):  # A Headcount is being checked again.
            others |= others.pop("further") or {}
        return {name: others.pop(name) for name in PRIORITIES if name in others} | {FURTHER: others or None}

    @model_serializer(mode="wrap")
    def _flat(self, serialize: SerializerFunctionWrapHandler) -> dict[str, int]:
        fields: dict[str, int] = serialize(self)
        fields.pop("further", None)
        return fields | self.further if self.further else fields

    def __getattr__(self, kind: str) -> int:
        further: dict[str, int] = object.__getattribute__(self, "further") or {}
        if kind not in further:
            raise AttributeError(kind)
        return further[kind]

    @property
    def by_kind(self) -> Mapping[str, int]:
        return {"high": self.high, "low": self.low, **(self.further or {})}

    @property
    def total(self) -> int:
        """Of people."""
        return self.high + self.low + (sum(self.further.values()) if self.further else 0)

    def beds_for(self, kind: str, priority: Priority) -> int:
        shared: int = getattr(self, priority)
        return min(shared, self.further.get(kind, shared)) if self.further else shared


NOBODY = Headcount()
