"""What the commands evaluate, harden and value share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lbbd.runs.interrupts import Interrupts

if TYPE_CHECKING:
    from lbbd.studies.commands import Analyses


@contextmanager
def analyses_for(args: argparse.Namespace) -> Iterator["Analyses"]:
    with Interrupts(force=True) as interrupts:
        # Imported here so that --help is quick, and a signal during the imports is not lost.
        from lbbd.config import parse_word
        from lbbd.display.progress import ProgressDisplay
        from lbbd.studies.commands import Analyses

        with ProgressDisplay() as display:
            yield Analyses(dict(map(parse_word, args.overrides)), display, interrupts, args.started)
    if interrupts.requested:
        raise KeyboardInterrupt
