"""results.parquet, a row for each run, and the record in each run's folder from which it is rebuilt."""

import json
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyarrow as pa

from lbbd.formats.atomic import write_atomically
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
)
_RECORD = "result.json"
_RECORD_FORMAT = "lbbd-result/1"
_REWRITING_SHARE = 0.02


class Results:
    """The rows so far, in the order of the sweep."""

    def __init__(self, out: Path) -> None:
        self._path = out / RESULTS
        self._rows: dict[int, Row] = {}
        self._unsaved, self._next_save = True, 0.0

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, number: int, row: Row) -> None:
        self._rows[number] = row
        self._unsaved = True

    def table(self) -> pa.Table:
        return pa.Table.from_pylist([self._rows[number] for number in sorted(self._rows)], SCHEMA)

    def save(self, *, now: bool = False) -> None:
        """Replace the file `now`, or as often as costs little time."""
        began = time.monotonic()
        if self._unsaved and (now or began >= self._next_save):
            write_table(self._path, self.table())
            self._unsaved, self._next_save = False, began + (time.monotonic() - began) / _REWRITING_SHARE


def store_run(folder: Path, files: Iterable[tuple[str, bytes]], columns: Row) -> None:
    """The record is written last, so a folder that has it is whole."""
    folder.mkdir(exist_ok=True)
    remove_drafts(folder)
    for name, content in files:
        (folder / name).parent.mkdir(exist_ok=True)
        write_atomically(folder / name, content)
    write_atomically(folder / _RECORD, json.dumps({"format": _RECORD_FORMAT, **columns}, indent=1))


def finished_run(folder: Path) -> Row | None:
    """The columns of the run in `folder`, unless it has to be made again."""
    try:
        record = json.loads((folder / _RECORD).read_bytes())
        return record if record.pop("format") == _RECORD_FORMAT and record["status"] != "failed" else None
    except (OSError, ValueError, KeyError, AttributeError, TypeError):
        return None
