"""Reading what a replan keeps of the orders before it."""

from pathlib import Path

from lbbd.formats.documents import read_document
from lbbd.problem.revision import FORMAT, Revision


def load_revision(path: Path) -> Revision | None:
    """None for a run that is no replan."""
    return read_document(path, Revision, FORMAT, []) if path.is_file() else None
