"""Writing the comparison into the sweep's folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lbbd.formats.atomic import write_atomically
from lbbd.problem.arrays import Floats
from lbbd.report.templates import render
from lbbd.runs.folder import REPORT
from lbbd.sweeps.report.measures import PLAN, PROOF, Measures, grouped
from lbbd.sweeps.report.tables import by_problem, latex, markdown, overall
from lbbd.sweeps.report.trials import read_trials

MARKDOWN, LATEX = "comparison.md", "comparison.tex"
DEFAULT_TARGET = 0.01
# Each of so many problems has curves of its own.
_PROBLEMS_DRAWN = 40


def write_comparison(folder: Path, target: float = DEFAULT_TARGET) -> str:
    """Returns the tables in Markdown."""
    trials, unfinished = read_trials(folder)
    measures = Measures(trials, target)
    tables = [overall(measures, unfinished), by_problem(measures)]
    problems = [*grouped(measures.trials, "problem").items()]
    views = [("All problems", measures.trials), *problems[: _PROBLEMS_DRAWN * (len(problems) > 1)]]
    data = {
        "profiles": [_lines(measures.profiles(measure)) for measure in (PLAN, PROOF)],
        "curves": [
            [
                _lines({name: measures.curve(own, m) for name, own in grouped(shown, "contender").items()})
                for m in (PLAN, PROOF)
            ]
            for _, shown in views
        ],
    }
    context = {"name": folder.resolve().name, "tables": tables, "views": [name for name, _ in views]}
    page = render("sweep.html.jinja", ["sweep.js"], {}, data=data, target=target, **context)
    write_atomically(folder / MARKDOWN, text := "\n".join(map(markdown, tables)))
    write_atomically(folder / LATEX, "\n".join(map(latex, tables)))
    write_atomically(folder / REPORT, page)
    return text


def _lines(by_contender: Mapping[str, tuple[Floats, Floats]]) -> list[dict[str, Any]]:
    return [
        {"name": name, "x": x.round(4).tolist(), "y": y.round(6).tolist()}
        for name, (x, y) in by_contender.items()
    ]
