"""Telling key=value words from a command's other arguments."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

_OVERRIDE = re.compile(r"[+~]*(?:(?:pin|instance)\.[^=]+|[A-Za-z_][\w.-]*)=")


def add_overrides(parser: argparse.ArgumentParser) -> None:
    """Let a command take key=value words anywhere on its line, as `args.overrides`."""
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="Hydra overrides on conf/")


def add_own_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="your YAML, laid over the defaults")
    parser.add_argument(
        "--config-dir", type=Path, metavar="DIR", help="your Hydra groups, such as DIR/method/mine.yaml"
    )
    parser.add_argument(
        "--start", type=Path, metavar="PLAN", help="a plan to begin from, or its run's folder"
    )


def parse_arguments(parser: argparse.ArgumentParser, words: Sequence[str]) -> argparse.Namespace:
    if not any(action.dest == "overrides" for action in parser._actions):
        return parser.parse_intermixed_args(words)
    options = [name for action in parser._actions if action.nargs != 0 for name in action.option_strings]
    overrides: list[str] = []
    others: list[str] = []
    for before, word in zip(["", *words], words, strict=False):
        (overrides if before not in options and _is_override(word) else others).append(word)
    args = parser.parse_intermixed_args(others)
    if args.overrides:
        parser.error(f"unexpected {args.overrides[0]!r}; write settings as key=value, with no spaces")
    args.overrides = overrides
    return args


def _is_override(word: str) -> bool:
    """A file with = in its name is a path. For a folder, write ./ before it."""
    try:
        return bool(_OVERRIDE.match(word)) and not Path(word).is_file()
    except OSError:
        return True
