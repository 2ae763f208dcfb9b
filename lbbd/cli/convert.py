"""Convert an instance between JSON, YAML, a workbook and a folder of CSV files."""

import argparse
import os
from pathlib import Path

from lbbd.analysis.forecast import staying, timeline
from lbbd.display.names import labels_with_ids
from lbbd.display.terminal import plain
from lbbd.errors import InputError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.instances import load_instance, save_instance
from lbbd.formats.text import user_path

_TUTORIAL = Path(__file__).parent.parent / "instances" / "tutorial"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source", metavar="SOURCE", help="a file, a folder of tables, a built-in name, or tutorial"
    )
    parser.add_argument(
        "target", metavar="TARGET", help="a .json, .yaml or .xlsx file, or a folder for CSV files"
    )
    parser.add_argument("--force", action="store_true", help="replace TARGET if it exists")


def run(args: argparse.Namespace) -> int:
    target = user_path(args.target)
    try:
        if _holds_something(target) and not args.force:
            raise InputError(f"{target}: already exists; choose another name, or add --force to replace it")
        # Like a built-in name, the word gives way to a file or folder of the user's own.
        is_tutorial = args.source == _TUTORIAL.name and not _holds_something(Path(args.source))
        to_folder = args.target.endswith(("/", os.sep)) or target.is_dir() or not target.suffix
        if is_tutorial and to_folder:
            return _copy_tutorial(target)
        instance = load_instance(_TUTORIAL if is_tutorial else args.source)
        (target if args.target.endswith(("/", os.sep)) else target.parent).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{target}: cannot write there: {error.strerror}; choose another place") from error
    save_instance(instance, target)
    parts = {
        "area": instance.areas,
        "hospital": instance.hospitals,
        "shelter": instance.shelters,
        "vehicle type": instance.vehicle_types,
        "scenario": instance.scenarios,
    }
    sizes = ", ".join(f"{len(part):,} {noun}{'s' * (len(part) != 1)}" for noun, part in parts.items())
    print(f"Wrote {target}: {sizes}.")
    for line in filter(None, (timeline(instance), staying(instance, labels_with_ids(instance)))):
        print(plain(line))
    return 0


def _copy_tutorial(folder: Path) -> int:
    """As they were typed: a converted copy would have lost the filters and ranges that the tutorial shows."""
    folder.mkdir(parents=True, exist_ok=True)
    files = sorted(_TUTORIAL.glob("*.csv"))
    for file in files:
        write_atomically(folder / file.name, file.read_bytes())
    print(plain(f"Wrote {folder}: {', '.join(file.name for file in files)}."))
    return 0


def _holds_something(path: Path) -> bool:
    return any(path.iterdir()) if path.is_dir() else path.exists() and path.stat().st_size > 0
