"""The runs of a sweep: each instance with each config."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.instances import built_in_names, load_with_notes, save_instance
from lbbd.runs.checkpoint import digest, fingerprint
from lbbd.runs.folder import file_name_part
from lbbd.sweeps.grid import Variant
from lbbd.sweeps.results import Row

ORDER = "sweep.json"
_ORDER_FORMAT = "lbbd-sweep/1"


@dataclass(frozen=True)
class Order:
    """What the user asked for. It is kept in the folder, so that --resume needs nothing else."""

    sources: tuple[str, ...]
    words: tuple[str, ...]


@dataclass(frozen=True)
class Input:
    """An instance as gzipped JSON, or else the reason why it cannot be read."""

    source: str
    name: str
    identity: str
    copy: bytes = b""
    notes: tuple[str, ...] = ()
    error: str | None = None


@dataclass(frozen=True)
class Run:
    number: int
    input: Input
    variant: Variant

    @property
    def folder(self) -> str:
        """The same for the same instance and config, on whatever machines."""
        config = self.variant.config
        identity = digest([self.input.identity, {**config, "executor": None}])
        name = file_name_part(self.input.name)
        return (
            f"{name}-{config['method']['name']}-model{config['model']}-seed{config['seed']}-{identity[:10]}"
        )

    def row(self, columns: Row) -> Row:
        config = self.variant.config
        return {
            "instance": self.input.name,
            "source": self.input.source,
            "method": config["method"]["name"],
            **{key: config[key] for key in ("model", "seed", "time_limit")},
            "cpus": config["workers"],
            "varied": {key: _word(value) for key, value in self.variant.varied.items()},
            "config": json.dumps(config),
            **columns,
        }


def make_order(
    sources: Sequence[str | os.PathLike[str]], words: Sequence[str], earlier: Path | None
) -> Order:
    """The order in the folder `earlier`, if any, supplies the instances and keys that are not given."""
    names = built_in_names()
    located = [str(s if s in names else Path(s).expanduser().absolute()) for s in sources]
    order = Order(tuple(dict.fromkeys(located)), tuple(words))
    if earlier is None or not (earlier / ORDER).exists():
        if earlier is not None and not sources and not words:
            raise InputError(f"{earlier} holds no sweep to resume; check the folder, or say what to sweep")
        return order
    saved = _load_order(earlier / ORDER)
    by_key = {word.lstrip("+").partition("=")[0]: word for word in (*saved.words, *words)}
    return Order(order.sources or saved.sources, tuple(by_key.values()))


def save_order(order: Order, out: Path) -> None:
    content = {"format": _ORDER_FORMAT, "instances": order.sources, "overrides": order.words}
    write_atomically(out / ORDER, json.dumps(content, indent=1))


def read_input(source: str, scratch: Path) -> Input:
    """Load an instance once, and keep only its compressed bytes: editing the file later changes nothing."""
    try:
        instance, notes = load_with_notes(source)
    except InputError as error:
        return Input(source, Path(source).name, source, error=str(error))
    copy = scratch / "instance.json.gz"
    save_instance(instance, copy)
    identity = f"{Path(source).name} {fingerprint(instance)}"
    return Input(source, instance.name, identity, copy.read_bytes(), tuple(notes))


def _load_order(path: Path) -> Order:
    try:
        content = json.loads(path.read_bytes())
        if content["format"] == _ORDER_FORMAT:
            return Order(tuple(map(str, content["instances"])), tuple(map(str, content["overrides"])))
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is not in the format {_ORDER_FORMAT}; remove it and repeat the whole command")


def _word(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
