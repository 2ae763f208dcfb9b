"""Parquet logs that can be read at any moment, and lose next to nothing to a kill.

Parquet cannot be appended to. So rows go to a journal, an Arrow stream beside the log, and the log is
replaced from the journal only as often as takes a small, fixed share of the run's time.
"""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from lbbd.errors import InputError, RunError
from lbbd.formats.atomic import write_atomically

_REWRITING_SHARE = 0.005


class Log:
    """A growing log. It goes on from the rows that an earlier run left in the folder."""

    def __init__(self, folder: Path, name: str, schema: pa.Schema) -> None:
        self._path, self._journal, self._schema = folder / f"{name}.parquet", _journal(folder, name), schema
        self._rows: list[dict[str, Any]] = []
        earlier = read_log(folder, name) if self._path.exists() else schema.empty_table()
        if not earlier.schema.equals(schema):
            earlier = pa.Table.from_pylist(earlier.to_pylist(), schema)
        # Every growing log has its clock in the second column.
        self.latest: float = earlier[1][-1].as_py() if len(earlier) else 0.0
        batches = earlier.cast(schema).to_batches()
        write_atomically(self._journal, b"".join(bytes(part.serialize()) for part in (schema, *batches)))
        self._rewrite()

    def add(self, **row: Any) -> None:
        self._rows.append(row)

    def flush(self) -> None:
        if self._rows:
            self._append()
        if self._behind and time.monotonic() >= self._next_rewrite:
            self._rewrite()

    def close(self) -> None:
        self._next_rewrite = 0.0
        self.flush()
        self._journal.unlink(missing_ok=True)

    def _append(self) -> None:
        batch = pa.RecordBatch.from_pylist(self._rows, self._schema).serialize()
        length = self._journal.stat().st_size
        try:
            with self._journal.open("ab") as file:
                file.write(batch)
        except OSError as error:
            # A torn batch would hide every later one from readers.
            with contextlib.suppress(OSError), self._journal.open("ab") as file:
                file.truncate(length)
            raise RunError(
                f"cannot write {self._path}: {error.strerror}; free some space, then add --resume"
            ) from error
        self._rows.clear()
        self._behind = True

    def _rewrite(self) -> None:
        began = time.monotonic()
        write_table(self._path, pa.Table.from_batches(_whole_batches(self._journal), self._schema))
        self._behind = False
        self._next_rewrite = began + (time.monotonic() - began) / _REWRITING_SHARE


def read_log(folder: str | Path, name: str) -> pa.Table:
    """The log `name`.parquet of a run, with the latest rows of one that was killed or is still going."""
    path = Path(folder, f"{name}.parquet")
    try:
        with path.open("rb") as file:
            table = pq.ParquetFile(file).read(use_threads=False)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read {path}: {error}; restore or remove it") from error
    batches = list(_whole_batches(_journal(path.parent, name)))
    return pa.Table.from_batches(batches) if sum(map(len, batches)) > len(table) else table


def write_table(path: Path, table: pa.Table) -> None:
    content = pa.BufferOutputStream()
    pq.write_table(table.combine_chunks(), content, compression="zstd")
    write_atomically(path, content.getvalue().to_pybytes())


def _journal(folder: Path, name: str) -> Path:
    return folder / f".{name}.arrows"


def _whole_batches(journal: Path) -> Iterator[pa.RecordBatch]:
    """A journal's batches, up to where a kill may have torn it."""
    with contextlib.suppress(OSError, pa.ArrowException):
        for batch in pa.ipc.open_stream(journal.read_bytes()):
            batch.validate(full=True)
            yield batch
