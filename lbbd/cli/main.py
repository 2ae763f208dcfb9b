"""The `lbbd` command. Subcommands are imported on demand, so that the quick ones stay quick."""

import argparse
import importlib
import io
import os
import sys
import time
from collections.abc import Sequence

from lbbd._version import __version__
from lbbd.cli.arguments import parse_arguments
from lbbd.display.terminal import plain
from lbbd.errors import InputError, RunError

COMMANDS = {
    "solve": "choose shelters and a fleet, and route them in every scenario",
    "clearance": "find how soon everyone can be out, and what smaller fleets would do",
    "replan": "give new orders on the day, from where the vehicles are and what has changed",
    "check": "list every rule that a plan breaks",
    "report": "write a run's report.html, or compare the runs of a sweep",
    "evaluate": "test a plan's fleet and shelters on other scenarios",
    "harden": "add the worst unseen draws until a plan is safe enough",
    "value": "bound the value of the stochastic solution and of perfect information",
    "sweep": "solve many instances and settings side by side",
    "generate": "draw a new instance",
    "convert": "convert an instance between JSON, YAML, workbook and CSV folder",
    "compile": "prepare the solvers for this machine now, and not within a run's time limit",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 done, 1 violation or failed run, 2 bad input or usage, 130 interrupted."""
    started = time.monotonic()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(list(sys.argv[1:] if argv is None else argv), started)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, RunError, OSError) as error:
        print(f"lbbd: error: {plain(error)}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("lbbd: interrupted", file=sys.stderr)
        return 130
    return code


def _dispatch(words: list[str], started: float) -> int:
    name = _top_parser().parse_args(words[:1]).command
    command = importlib.import_module(f"lbbd.cli.{name}")
    parser = argparse.ArgumentParser(prog=f"lbbd {name}", description=COMMANDS[name], allow_abbrev=False)
    command.add_arguments(parser)
    args = parse_arguments(parser, words[1:])
    args.started = started
    return command.run(args)


def _top_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lbbd",
        description="Wildfire evacuation plans for people who cannot leave by themselves, with a proven gap.",
        epilog="Try `lbbd solve small`, or `lbbd COMMAND --help`.",
    )
    parser.add_argument("--version", action="version", version=f"lbbd {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        commands.add_parser(name, help=purpose)
    return parser
