"""The batches that an evaluation has finished, a file each, so that a kill loses only those in flight."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.problem.choice import Choice
from lbbd.runs.folder import first_result, remove_drafts
from lbbd.runs.logs import write_table
from lbbd.studies.batch import ROUTES, SCHEMA

BATCHES = "batches"
_FORMAT = "lbbd-evaluation-batches/1"


class Store:
    def __init__(self, folder: Path, identity: Mapping[str, Any]) -> None:
        """Raises InputError if `folder` holds the work of a run with another `identity`."""
        self._folder = folder / BATCHES
        path = self._folder / "identity.json"
        identity = json.loads(json.dumps({"format": _FORMAT, **identity}))
        if path.exists():
            _check_identity(path, identity)
        elif name := first_result(folder):
            raise InputError(f"{folder} holds {name}, but no evaluation to resume; choose another --out")
        else:
            self._folder.mkdir(exist_ok=True)
            write_atomically(path, json.dumps(identity))
        remove_drafts(self._folder)
        self._saved: dict[Choice, dict[str, tuple[Path, dict[str, Any]]]] = {}

    def saved(self, choice: Choice) -> dict[str, tuple[Path, dict[str, Any]]]:
        """By scenario id, the file and the row of each finished scenario. A damaged file is done again."""
        if choice not in self._saved:
            self._saved[choice] = {}
            for path in sorted(self._folder.glob(f"{_digest(choice)}-*.parquet")):
                try:
                    self._note(choice, path, pq.ParquetFile(path).read())
                except (pa.ArrowException, OSError, KeyError):
                    path.unlink()
        return self._saved[choice]

    def add(self, choice: Choice, batch: pa.Table) -> None:
        path = self._folder / f"{_digest(choice)}-{_digest(batch['scenario'].to_pylist())}.parquet"
        write_table(path, batch)
        self._note(choice, path, batch)

    def rows(self, choice: Choice, ids: Sequence[str]) -> pa.Table:
        saved = self.saved(choice)
        return pa.Table.from_pylist([saved[name][1] for name in ids], schema=SCHEMA)

    def routes(self, choice: Choice, ids: Sequence[str]) -> Iterator[str]:
        """Each scenario's routes as JSON, with one file in memory at a time."""
        texts: dict[str, str] = {}
        for name in ids:
            if name not in texts:
                batch = pq.ParquetFile(self.saved(choice)[name][0]).read(["scenario", ROUTES]).to_pydict()
                texts = dict(zip(batch["scenario"], batch[ROUTES], strict=True))
            yield texts[name]

    def _note(self, choice: Choice, path: Path, batch: pa.Table) -> None:
        self.saved(choice).update(
            (row["scenario"], (path, row)) for row in batch.select(SCHEMA.names).to_pylist()
        )


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _check_identity(path: Path, identity: Mapping[str, Any]) -> None:
    try:
        earlier = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{path} is damaged; choose another --out") from None
    if changed := [key for key, value in identity.items() if earlier.get(key) != value]:
        raise InputError(
            f"cannot resume {path.parent.parent}: it was made with another {' and '.join(changed)}; "
            "repeat that command with --resume, or choose another --out"
        )
