"""`lbbd generate`."""

import argparse
from pathlib import Path

from lbbd.cli.arguments import add_overrides
from lbbd.display.terminal import counted, plain
from lbbd.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Common keys: seed=N; for roxborough, categories=false draws=N; for the others, scenarios=N."
    )
    parser.add_argument(
        "name",
        metavar="NAME",
        help="roxborough, random, config1 to config4, tight, county, homes, region or registry",
    )
    parser.add_argument(
        "--out", required=True, metavar="FILE", help="a .json, .yaml or .xlsx file, or a folder"
    )
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")
    add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    from lbbd.config import parse_word
    from lbbd.formats.instances import save_instance
    from lbbd.generators.catalogue import generate

    out = Path(args.out).expanduser()
    if not args.force and (any(out.iterdir()) if out.is_dir() else out.exists() and out.stat().st_size):
        raise InputError(f"{out}: already exists; choose another --out, or add --force to replace it")
    instance = generate(args.name, **dict(map(parse_word, args.overrides)))
    out.parent.mkdir(parents=True, exist_ok=True)
    save_instance(instance, out)
    print(plain(f"Wrote {out}: {counted(len(instance.scenarios), 'scenario')}. {instance.description}"))
    return 0
