"""The folder of a run: its files' names, and the right to write there."""

import itertools
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from filelock import FileLock, Timeout

from lbbd.errors import InputError

PLAN = "plan.json"
EARLIER_PLAN = "plan-before-resume.json"
CONFIG = "config.yaml"
INSTANCE = "instance.json"
ASSUMPTIONS = "assumptions.txt"
CHECKPOINT = "checkpoint.npz"
BASELINES = "policies.npz"
REPORT = "report.html"
DRIVERS = "drivers.csv"
SITES = "sites.csv"
ROUTES = "routes.geojson"
REVISION, CHANGES = "revision.json", "changes.csv"
# What `lbbd report` writes. Each describes one plan, so none may outlive it.
HANDOUTS = (REPORT, DRIVERS, SITES, ROUTES)
FAILED = "failed"
RESULTS = "results.parquet"
_LOGS = ("iterations.parquet", "cuts.parquet", "subproblems.parquet", "stops.parquet")
_EXPORTS = ("model.lp", "model.mps")
_OURS = (
    PLAN,
    CHECKPOINT,
    CONFIG,
    INSTANCE,
    ASSUMPTIONS,
    BASELINES,
    *HANDOUTS,
    REVISION,
    CHANGES,
    RESULTS,
    *_LOGS,
    *_EXPORTS,
)
_DRAFT = re.compile(r"\..+\.[0-9a-f]{8}\.tmp")


@contextmanager
def claim_folder(folder: Path, *, resume: bool, names: Sequence[str] = ()) -> Iterator[None]:
    """Create `folder` and keep other runs out. Unless resuming, it may hold no run's files, nor `names`."""
    # The system releases the lock when its process dies, so a killed run leaves nothing stale.
    lock = FileLock(folder / ".lock")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{folder} is in use by another run; wait for it, or choose another --out") from None
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot use {folder} as a folder: {reason}; choose another --out") from error
    try:
        if not resume and (name := first_result(folder, names)):
            raise InputError(
                f"{folder} already holds {name}; add --resume to go on with that run, or choose another --out"
            )
        remove_drafts(folder)
        yield
    finally:
        lock.release()


def first_result(folder: Path, names: Sequence[str] = ()) -> str | None:
    """A file in `folder` that a new run would overwrite."""
    return next((name for name in (*_OURS, *names) if (folder / name).exists()), None)


def saved_pins(folder: Path) -> dict[str, Any]:
    """As the run's config has them."""
    if not (folder / CONFIG).is_file():
        return {}
    try:
        pins = dict(yaml.safe_load((folder / CONFIG).read_bytes()).get("pin") or {})
        return {key: (dict if key.startswith("at_") else list)(pins[key] or ()) for key in pins}
    except (yaml.YAMLError, AttributeError, TypeError, ValueError) as error:
        raise InputError(f"{folder / CONFIG} is not a run's config; restore or remove it") from error


def remove_drafts(folder: Path) -> None:
    """Remove what a killed run was in the middle of writing."""
    for path in folder.iterdir():
        if _DRAFT.fullmatch(path.name):
            path.unlink(missing_ok=True)


def new_dated_folder(name: str) -> Path:
    stem = f"{time.strftime('%Y-%m-%d-%H%M%S')}-{file_name_part(name)}"
    for attempt in itertools.count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.parent.mkdir(exist_ok=True)
            if not folder.exists():
                folder.mkdir()
                break
        except OSError as error:
            # Another run may have taken the name in the same instant.
            if not folder.is_dir():
                raise InputError(f"cannot create {folder}: {error.strerror}; give --out") from error
    return folder


def file_name_part(text: str) -> str:
    """A short form of `text` that every file system takes."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", text).strip("-")[:40] or "run"
