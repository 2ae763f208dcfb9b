"""Loading instances by path or by built-in name."""

import gzip
from pathlib import Path

from lbbd.problem.instance import Instance

_BUILT_IN = Path(__file__).parent.parent / "instances"


def load_instance(source: str | Path) -> Instance:
    built_in = _BUILT_IN / f"{source}.json.gz"
    text = gzip.decompress(built_in.read_bytes()) if built_in.is_file() else Path(source).read_bytes()
    return Instance.model_validate_json(text)
