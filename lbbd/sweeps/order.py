"""What the user asked of a sweep. It is kept in the folder, so that --resume needs nothing else."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lbbd.config import parse_sweep_word
from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.instances import built_in_names
from lbbd.formats.text import user_path

ORDER = "sweep.json"
_FORMAT = "lbbd-sweep/1"
_FILES = ("config", "config_dir", "start")


@dataclass(frozen=True)
class Order:
    sources: tuple[str, ...]
    words: tuple[str, ...]
    # From Python, in place of words: each key's values.
    values: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    config: str | None = None
    config_dir: str | None = None
    start: str | None = None

    @property
    def choices(self) -> dict[str, Sequence[Any]]:
        return {**dict(map(parse_sweep_word, self.words)), **self.values}


def located(path: str | os.PathLike[str] | None) -> str | None:
    """A path that holds in any working folder."""
    return None if path is None else str(user_path(path).absolute())


def located_sources(sources: Sequence[str | os.PathLike[str]]) -> tuple[str, ...]:
    names = built_in_names()
    return tuple(dict.fromkeys(str(source if source in names else located(source)) for source in sources))


def resumed_order(order: Order, folder: Path) -> Order:
    """The order in `folder` supplies the instances, files and keys that are not given."""
    if not (folder / ORDER).exists():
        if order == Order((), ()):
            raise InputError(f"{folder} holds no sweep to resume; check the folder, or say what to sweep")
        return order
    saved = _load_order(folder / ORDER)
    by_key = {_key(word): word for word in (*saved.words, *order.words)}
    values = {key: old for key, old in saved.values.items() if key not in map(_key, order.words)}
    return Order(
        order.sources or saved.sources,
        tuple(word for key, word in by_key.items() if key not in order.values),
        {**values, **order.values},
        *(getattr(order, name) or getattr(saved, name) for name in _FILES),
    )


def save_order(order: Order, out: Path) -> None:
    content = {"format": _FORMAT, "instances": order.sources, "overrides": order.words}
    content |= {name: getattr(order, name) for name in ("values", *_FILES) if getattr(order, name)}
    write_atomically(out / ORDER, json.dumps(content, indent=1))


def _key(word: str) -> str:
    return word.lstrip("+").partition("=")[0]


def _load_order(path: Path) -> Order:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] == _FORMAT:
            return Order(
                tuple(map(str, content["instances"])),
                tuple(map(str, content["overrides"])),
                {key: list(values) for key, values in content.get("values", {}).items()},
                *(located(content.get(name)) for name in _FILES),
            )
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass
    raise InputError(f"{path} is not in the format {_FORMAT}; remove it and repeat the whole command")
