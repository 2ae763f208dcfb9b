"""Loading, building and saving instances, in every form."""

import logging
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lbbd.errors import InputError
from lbbd.formats.documents import SUFFIXES, read_document, write_document
from lbbd.formats.faults import collector_paused, describe, field_faults, refusal
from lbbd.formats.text import plain_suffix, printable, user_path
from lbbd.problem.cautions import cautions
from lbbd.problem.consistency import Fault, did_you_mean, find_faults, size_faults
from lbbd.problem.instance import Instance

_BUILT_IN = Path(__file__).parent.parent / "instances"
_WORKBOOKS = (".xlsx", ".xlsm")
_SINGLE_TABLES = (".csv", ".tsv", ".geojson")
# Unless a program sets up logging, Python prints warnings to standard error.
_log = logging.getLogger("lbbd")


def built_in_names() -> list[str]:
    return sorted(path.name.removesuffix(".json.gz") for path in _BUILT_IN.glob("*.json.gz"))


def load_instance(source: str | os.PathLike[str]) -> Instance:
    """Read a JSON or YAML file, a workbook, a folder of tables, or the built-in instance of that name.

    Every assumption made is logged as a warning on the logger `lbbd`. Raises InputError with all faults.
    """
    return load_with_notes(source)[0]


def load_with_notes(source: str | os.PathLike[str]) -> tuple[Instance, list[str]]:
    """As `load_instance`, and also return the assumptions."""
    notes: list[str] = []
    try:
        instance = _read(_locate(source, notes), notes)
        notes += cautions(instance)
    finally:
        notes = [printable(note) for note in dict.fromkeys(notes)]
        for note in notes:
            _log.warning("note: %s", note)
    return instance, notes


def build_instance(data: Mapping[str, Any] | Instance) -> Instance:
    """Validate a mapping in the format `lbbd-instance/1`, or an Instance afresh. Raises InputError."""
    data = dict(data) if isinstance(data, Mapping) else data
    try:
        with collector_paused():
            return Instance.model_validate(data)
    except ValidationError as error:
        faults = [*field_faults(Instance, error), *(_audit(data) if isinstance(data, dict) else ())]
        raise refusal([describe("instance", data, fault) for fault in faults]) from None


def save_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write .json or .yaml (with .gz if wanted), an .xlsx workbook, or else a folder of CSV files."""
    path = user_path(path)
    if path.is_dir() or not path.suffix or path.suffix.lower() == ".xlsx":
        from lbbd.formats.tables.writing import write_tables

        write_tables(instance, path)
        if instance.streets or any(scenario.fire for scenario in instance.scenarios):
            _log.warning(
                "note: tables keep a map's distances, deadlines and closures, but not its streets or fires; "
                "the ways and closures are safe only for vehicles no faster or larger than the present ones"
            )
    elif plain_suffix(path) in SUFFIXES:
        options: dict[str, Any] = {"mode": "json", "by_alias": True, "exclude_defaults": True}
        document = _plain(instance.model_dump(exclude={"scenarios"}, **options))
        scenarios = (_plain(scenario.model_dump(**options)) for scenario in instance.scenarios)
        write_document(path, document | {"scenarios": scenarios})
    else:
        raise InputError(
            f"{path}: cannot write a {path.suffix} file; end the name in .json, .yaml (either with .gz) or "
            ".xlsx, or in nothing for a folder of CSV files"
        )


def _locate(source: str | os.PathLike[str], notes: list[str]) -> Path:
    path, names = user_path(source), built_in_names()
    exists = source != "" and os.path.exists(path)  # noqa: PTH110 (Path's raises on a name too long)
    if str(source) in names and not (exists and _may_be_instance(path)):
        return _BUILT_IN / f"{source}.json.gz"
    if exists:
        if isinstance(source, str) and source in names:
            notes.append(f"reading {path.resolve()}, not the built-in instance of that name")
        return path
    hint = did_you_mean(str(source), names) or f"; the built-in instances are {', '.join(names)}"
    raise InputError(f"{printable(str(source)) or 'the empty name'}: no such file or folder{hint}")


def _may_be_instance(path: Path) -> bool:
    """The results of `lbbd solve small --out small` must not change what `small` means."""
    if not path.is_dir():
        return True
    from lbbd.formats.tables.layout import table_named

    return any(table_named(entry.stem) in ("areas", "settings") for entry in path.iterdir())


def _read(path: Path, notes: list[str]) -> Instance:
    if path.is_dir() or path.suffix.lower() in _WORKBOOKS:
        from lbbd.formats.tables.reading import read_tables

        return read_tables(path, notes)
    if plain_suffix(path) in _SINGLE_TABLES:
        raise InputError(f"{path}: is one table, not an instance; give the folder that holds all the tables")
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path}: cannot read a {path.suffix} file; save it as .xlsx")
    return read_document(path, Instance, "lbbd-instance/1", notes, audit=_audit)


def _audit(data: Any) -> Iterator[Fault]:
    return iter(()) if any(size_faults(data)) else find_faults(data)


def _plain(value: Any) -> Any:
    """With whole numbers written as 60, not 60.0."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
