"""Writing files so that a reader sees the old content or the new, never a part."""

import os
import uuid
from pathlib import Path

from lbbd.errors import RunError


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path`. On failure, as on a full disk, the old file stays and RunError says why."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise RunError(
            f"cannot write {path}: {error.strerror}; free some space or choose another folder"
        ) from error
    finally:
        draft.unlink(missing_ok=True)
