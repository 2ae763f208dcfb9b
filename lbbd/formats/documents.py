"""Instances and plans as JSON or YAML files, gzipped or not."""

import gzip
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.faults import collector_paused, describe, field_faults, refusal, respell_keys
from lbbd.formats.json_text import parse_json, write_json
from lbbd.formats.text import MAX_BYTES, plain_suffix, read_text
from lbbd.problem.consistency import Fault

Model = TypeVar("Model", bound=BaseModel)

MAX_VALUES = 20_000_000
YAML_SUFFIXES = (".yaml", ".yml")
SUFFIXES = (".json", *YAML_SUFFIXES)


def read_document(
    path: Path,
    model: type[Model],
    version: str,
    notes: list[str],
    *,
    audit: Callable[[Any], Iterable[Fault]] = lambda data: (),
    prepare: Callable[[dict[str, Any]], None] = lambda data: None,
    scale: int = 1,
) -> Model:
    """Read and validate a file.

    `prepare` edits the raw data, `audit` finds further faults in it, and `scale` multiplies the size limits.
    """
    with collector_paused():
        data, faults = parse_document(path, notes, scale)
        _check_version(path, data, version)
        prepare(data)
        while True:
            try:
                record = model.model_validate(data)
            except ValidationError as error:
                if respell_keys(model, data, error):
                    continue
                faults += [*field_faults(model, error), *audit(data)]
            break
    if faults:
        raise refusal([describe(path, data, fault) for fault in faults])
    return record


def write_document(path: Path, document: dict[str, Any]) -> None:
    if plain_suffix(path) in YAML_SUFFIXES:
        from lbbd.formats.yaml_text import write_yaml

        content = write_yaml(document).encode()
    else:
        content = write_json(document).encode()
    write_atomically(path, gzip.compress(content, 6, mtime=0) if path.suffix.lower() == ".gz" else content)


def parse_document(path: Path, notes: list[str], scale: int = 1) -> tuple[Any, list[Fault]]:
    text, suffix = read_text(path, notes, scale * MAX_BYTES), plain_suffix(path)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    if suffix == ".json" or (suffix not in YAML_SUFFIXES and text[:100].lstrip().startswith("{")):
        return parse_json(path, text, scale * MAX_VALUES)
    from lbbd.formats.yaml_text import parse_yaml

    return parse_yaml(path, text, scale * MAX_VALUES)


def _check_version(path: Path, data: Any, version: str) -> None:
    """One message for a file of another kind, whose every key would be wrong."""
    if not isinstance(data, dict):
        raise InputError(f"{path}: is not in the format {version}, which is a map of keys to values")
    stated = data.get("format")
    if isinstance(stated, str) and stated.strip().lower() != version:
        same_kind = stated.startswith(version.split("/")[0])
        cure = "a newer lbbd may read it" if same_kind else "check the file and the order of the arguments"
        raise InputError(f"{path}: format: must be {version!r}, not {stated[:40]!r}; {cure}")
