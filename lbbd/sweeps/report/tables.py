"""The two tables, and their forms in Markdown and LaTeX."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from lbbd.display.progress import percent_up
from lbbd.display.terminal import counted, plain
from lbbd.sweeps.report.measures import PLAN, PROOF, SHIFT_GAP, SHIFT_SECONDS, Measures, grouped
from lbbd.sweeps.report.trials import Trial

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # After a line break, these would be its arguments.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


class Table(NamedTuple):
    caption: str
    rows: list[list[str]]  # the first is the header


def overall(measures: Measures, unfinished: int) -> Table:
    target = f"{100 * measures.target:g}%"
    rows = [["Method", "Runs", "Failed", "Timed out", "Above the best", "Proven gap"]]
    rows[0] += [f"Plan within {target}", f"Proof of {target}"]
    for name, own in grouped(measures.trials, "contender").items():
        statuses = Counter(trial.status for trial in own)
        counts = (len(own), statuses["failed"], statuses["time_limit"])
        gaps = (percent_up(measures.mean_gap(own, measure)) for measure in (PLAN, PROOF))
        rows.append([name, *map(str, counts), *gaps, *(_timed(measures, own, m) for m in (PLAN, PROOF))])
    warning = f"THE SWEEP IS UNFINISHED: {counted(unfinished, 'run')} of it cannot be counted yet. "
    return Table(
        f"{warning if unfinished else ''}"
        f"Geometric means over all runs, shifted by {SHIFT_SECONDS:g} s and by {SHIFT_GAP:.0%}. "
        "Gaps are shares of the run's own cost. No plan or no bound counts as 100%, and a target that is "
        f"missed as {measures.longest:.4g} s. In brackets are the runs that reached it.",
        rows,
    )


def by_problem(measures: Measures) -> Table:
    rows = [["Problem", *grouped(measures.trials, "contender")]]
    for problem, own in grouped(measures.trials, "problem").items():
        runs = grouped(own, "contender")
        rows.append([problem, *(_cell(measures, runs.get(name, [])) for name in rows[0][1:])])
    return Table("The cost, then any proven gap and the seconds, as means over the seeds with a plan.", rows)


def _timed(measures: Measures, trials: Sequence[Trial], measure: int) -> str:
    reached = sum(measures.seconds(trial, measure) < math.inf for trial in trials)
    return f"{measures.mean_seconds(trials, measure):.1f} s ({reached})"


def _cell(measures: Measures, trials: Sequence[Trial]) -> str:
    lost = Counter(trial.status for trial in trials if not trial.points)
    parts = [f"{count} {status}" for status, count in lost.items()]
    if solved := [trial for trial in trials if trial.points]:
        has_bound = any(trial.points[-1].bound is not None for trial in solved)
        gap = f"{percent_up(fmean(measures.gaps(trial, PROOF)[-1] for trial in solved))}, " * has_bound
        cost, seconds = fmean(t.points[-1].cost for t in solved), fmean(t.seconds for t in solved)
        digits = 0 if cost >= 1000 else 2
        parts.insert(0, f"{cost:,.{digits}f} ({gap}{seconds:.1f} s)")
    return ", ".join(parts) or "not run"


def markdown(table: Table) -> str:
    lines = [
        " | ".join(re.sub(r"[\\`*_|<>\[\]&~$]", r"\\\g<0>", _one_line(c)) for c in row) for row in table.rows
    ]
    rule = "|---" + "|--:" * (len(table.rows[0]) - 1) + "|"
    header, *body = (f"| {line} |" for line in lines)
    return "\n".join([header, rule, *body, "", table.caption, ""])


def latex(table: Table) -> str:
    """It needs the packages booktabs and graphicx, and shrinks if it is wider than the page."""
    header, *body = (" & ".join(map(_escaped, row)) + r" \\" for row in table.rows)
    return "\n".join(
        [
            r"\begin{table} % needs \usepackage{booktabs,graphicx}",
            rf"\caption{{{_escaped(table.caption)}}}",
            r"\centering\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{l{'r' * (len(table.rows[0]) - 1)}}}",
            *(r"\toprule", header, r"\midrule", *body, r"\bottomrule"),
            *(r"\end{tabular}}", r"\end{table}", ""),
        ]
    )


def _one_line(text: str) -> str:
    return " ".join(plain(text).split())


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in _one_line(text))
