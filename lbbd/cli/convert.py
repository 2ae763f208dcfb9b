"""Convert an instance between JSON, YAML, a workbook and a folder of CSV files."""

import argparse
import os
from pathlib import Path

from lbbd.errors import InputError
from lbbd.formats.instances import load_instance, save_instance
from lbbd.formats.text import user_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="a file, a folder of tables or a built-in name")
    parser.add_argument(
        "target", metavar="TARGET", help="a .json, .yaml or .xlsx file, or a folder for CSV files"
    )
    parser.add_argument("--force", action="store_true", help="replace TARGET if it exists")


def run(args: argparse.Namespace) -> int:
    target = user_path(args.target)
    try:
        if _holds_something(target) and not args.force:
            raise InputError(f"{target}: already exists; choose another name, or add --force to replace it")
        instance = load_instance(args.source)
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
    return 0


def _holds_something(path: Path) -> bool:
    return any(path.iterdir()) if path.is_dir() else path.exists() and path.stat().st_size > 0
