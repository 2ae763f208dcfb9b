"""The table with a row for each run, and the record in each run's folder from which it is rebuilt."""

import contextlib
import json
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from lbbd.formats.atomic import write_atomically
from lbbd.formats.csv_text import csv_text
from lbbd.runs.folder import RESULTS, remove_drafts
from lbbd.runs.logs import write_table
from lbbd.runs.schemas import versioned_schema

Row = dict[str, Any]

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
SCHEMA = versioned_schema(
    "results",
    folder=_TEXT,
    instance=_TEXT,
    source=_TEXT,
    model=_WHOLE,
    method=_TEXT,
    seed=_WHOLE,
    time_limit=_REAL,
    cpus=_WHOLE,
    varied=pa.map_(_TEXT, _TEXT),
    config=_TEXT,
    status=_TEXT,
    error=_TEXT,
    objective=_REAL,
    lower_bound=_REAL,
    gap=_REAL,
    expected_left=_REAL,
    fleet=pa.map_(_TEXT, _WHOLE),
    shelters=pa.list_(_TEXT),
    seconds=_REAL,
    peak_memory_mb=_REAL,
    node=_TEXT,
    warnings=pa.list_(_TEXT),
    versions=pa.map_(_TEXT, _TEXT),
    claimed_bound=_REAL,
)
# The key in the file's metadata for how many runs the sweep has, ended or not.
PLANNED = b"runs"
SPREADSHEET = "results.csv"
_RECORD = "result.json"
_RECORD_FORMAT = "lbbd-result/1"
_REWRITING_SHARE = 0.02
# The first release could prove a false bound. Its records lack this key.
_CHECKED = "bound_checked"
_UNCHECKED = f"the bound is left out, as the first release could prove a false one; remove {_RECORD} to rerun"
# These settings have a column already.
_LISTED = ("model", "seed", "time_limit")


class Results:
    """The rows so far, in the order of the sweep."""

    def __init__(self, out: Path, planned: int) -> None:
        self._out, self._metadata = out, SCHEMA.metadata | {PLANNED: str(planned)}
        self._rows: dict[int, Row] = {}
        self._unsaved, self._next_save = True, 0.0

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, number: int, row: Row) -> None:
        self._rows[number] = row
        self._unsaved = True

    def table(self) -> pa.Table:
        rows = [self._rows[number] for number in sorted(self._rows)]
        table = pa.Table.from_pylist(rows, SCHEMA)
        for key in dict.fromkeys(key for row in rows for key in row["values"]):
            values = [row["values"].get(key) for row in rows]
            if key not in SCHEMA.names:
                table = table.append_column(key, _column(values))
            elif key not in _LISTED and values != table[key].to_pylist():
                table = table.append_column(f"varied.{key}", _column(values))
        return table

    def save(self, *, now: bool = False) -> None:
        """Replace the files `now`, or as often as costs little time."""
        began = time.monotonic()
        if self._unsaved and (now or began >= self._next_save):
            table = self.table()
            write_table(self._out / RESULTS, table.replace_schema_metadata(self._metadata))
            write_atomically(self._out / SPREADSHEET, _spreadsheet(table))
            self._unsaved, self._next_save = False, began + (time.monotonic() - began) / _REWRITING_SHARE


def store_run(folder: Path, files: Iterable[tuple[str, bytes]], columns: Row) -> None:
    """The record is written last, so a folder that has it is whole."""
    folder.mkdir(exist_ok=True)
    remove_drafts(folder)
    for name, content in files:
        (folder / name).parent.mkdir(exist_ok=True)
        write_atomically(folder / name, content)
    write_atomically(
        folder / _RECORD, json.dumps({"format": _RECORD_FORMAT, _CHECKED: True, **columns}, indent=1)
    )


def finished_run(folder: Path) -> Row | None:
    """The columns of the run in `folder`, unless it has to be made again."""
    try:
        record = json.loads((folder / _RECORD).read_bytes())
        if record.pop("format") != _RECORD_FORMAT or record["status"] == "failed":
            return None
        return record if record.pop(_CHECKED, False) else _without_bound(record)
    except (OSError, ValueError, KeyError, AttributeError, TypeError):
        return None


def as_word(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def _without_bound(record: Row) -> Row:
    if record["gap"] is None:
        return record
    status = "finished" if record["status"] in ("optimal", "gap_reached") else record["status"]
    warnings = [*record["warnings"], _UNCHECKED]
    return record | {"lower_bound": None, "gap": None, "status": status, "warnings": warnings}


def _column(values: Sequence[Any]) -> pa.Array:
    """Numbers as numbers, and anything mixed as the words that would set it."""
    vehicle_types = {type(value) for value in values if value is not None}
    if vehicle_types in ({bool}, {int}, {float}, {int, float}):
        with contextlib.suppress(OverflowError, pa.ArrowException):
            return pa.array(values)
    return pa.array([None if value is None else as_word(value) for value in values], _TEXT)


def _spreadsheet(table: pa.Table) -> str:
    """What was varied comes early, and the fleet has a column for each type."""
    varied = table.column_names[len(SCHEMA) :]
    rows = table.to_pylist()
    for row in rows:
        row |= {f"fleet.{t}": count for t, count in row["fleet"] or ()}
        row |= {name: "; ".join(row[name] or ()) for name in ("shelters", "warnings")}
    fleet = dict.fromkeys(f"fleet.{t}" for row in rows for t, _ in row["fleet"] or ())
    names = ["instance", *varied]
    for name in SCHEMA.names:
        names += (
            fleet if name == "fleet" else [name] * (name not in ("instance", "varied", "config", "versions"))
        )
    return csv_text([names, *([row.get(name) for name in names] for row in rows)])
