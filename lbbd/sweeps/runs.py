"""The runs of a sweep: each instance with each config."""

import contextlib
import itertools
import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import yaml

from lbbd.config import Config, compose_values
from lbbd.errors import InputError
from lbbd.formats.instances import load_with_notes, save_instance
from lbbd.problem.instance import Instance
from lbbd.problem.plan import Plan
from lbbd.runs.changes import change_instance
from lbbd.runs.checkpoint import digest, fingerprint
from lbbd.runs.folder import CONFIG, file_name_part
from lbbd.sweeps.grid import Variant
from lbbd.sweeps.results import Row, as_word


@dataclass(frozen=True)
class Input:
    """An instance as gzipped JSON, or else the reason why it cannot be read."""

    source: str
    name: str
    identity: str
    copy: bytes = b""
    notes: tuple[str, ...] = ()
    error: str | None = None
    # Why some of the sweep's changes cannot be made to it, by `_changes`.
    refusals: Mapping[str, str] = field(default_factory=dict)

    def error_under(self, config: Config) -> str | None:
        return self.error or self.refusals.get(_changes(config))


@dataclass(frozen=True)
class Run:
    number: int
    input: Input
    variant: Variant
    folder: str

    def row(self, columns: Row) -> Row:
        config = self.variant.config
        return {
            "instance": self.input.name,
            "source": self.input.source,
            "method": config["method"]["name"],
            **{key: config[key] for key in ("model", "seed", "time_limit")},
            "cpus": config["workers"],
            "varied": {key: as_word(value) for key, value in self.variant.varied.items()},
            "values": self.variant.varied,
            "config": json.dumps(config),
            **columns,
        }


def list_runs(
    sources: Sequence[str], variants: Sequence[Variant], start: Plan | None, out: Path
) -> list[Run]:
    """Raises InputError if some variant can run on no instance."""
    begun = "" if start is None else f" from {digest(start.model_dump_json())}"
    with tempfile.TemporaryDirectory() as scratch:
        read = [_read_input(source, variants, Path(scratch)) for source in sources]
    inputs = [replace(one, identity=key + begun) for key, one in {one.identity: one for one in read}.items()]
    for variant in variants:
        errors = [one.error_under(variant.config) for one in inputs]
        if all(errors):
            raise InputError("\n".join(map(str, errors)))
    pairs = list(itertools.product(inputs, variants))
    names = [_folder(one, variant.config) for one, variant in pairs]
    older = dict(_older_folders(out, inputs, set(names)))
    return [Run(n, *pairs[n], older.get(name, name)) for n, name in enumerate(names)]


def _folder(one: Input, config: Config) -> str:
    """The same for the same instance and config, on whatever machines."""
    identity = digest([one.identity, {**config, "executor": None}])
    method = file_name_part(config["method"]["name"].rpartition(":")[2])
    return f"{file_name_part(one.name)}-{method}-model{config['model']}-seed{config['seed']}-{identity[:10]}"


def _older_folders(out: Path, inputs: Sequence[Input], names: set[str]) -> Iterator[tuple[str, str]]:
    """Today's name and the actual one of each run that was made before some setting was added."""
    for path in out.glob(f"*/{CONFIG}"):
        if path.parent.name in names:
            continue
        with contextlib.suppress(OSError, yaml.YAMLError, ValueError, KeyError, TypeError, AttributeError):
            stored = yaml.safe_load(path.read_bytes())
            for one in inputs:
                if _folder(one, stored) == path.parent.name:
                    today = _folder(one, compose_values("config", {}, stored))
                    if not (out / today).exists():
                        yield today, path.parent.name


def _read_input(source: str, variants: Sequence[Variant], scratch: Path) -> Input:
    """Load an instance once, and keep only its compressed bytes: editing the file later changes nothing."""
    try:
        instance, notes = load_with_notes(source)
    except InputError as error:
        return Input(source, Path(source).name, source, error=str(error))
    copy = scratch / "instance.json.gz"
    save_instance(instance, copy)
    identity = f"{Path(source).name} {fingerprint(instance)}"
    refusals = dict(_refusals(instance, variants))
    return Input(source, instance.name, identity, copy.read_bytes(), tuple(notes), refusals=refusals)


def _refusals(instance: Instance, variants: Sequence[Variant]) -> Iterator[tuple[str, str]]:
    for changes in {_changes(variant.config) for variant in variants}:
        try:
            change_instance(instance, json.loads(changes))
        except InputError as error:
            yield changes, str(error)


def _changes(config: Config) -> str:
    return json.dumps(config.get("instance", {}))
