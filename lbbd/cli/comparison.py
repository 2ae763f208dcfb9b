"""The table that a sweep prints."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from statistics import fmean

from lbbd.display.progress import amount, percent_up
from lbbd.display.terminal import aligned, counted, plain
from lbbd.sweeps.results import Row

# With more runs than this, those that differ only in their seed share a line.
_RUNS_LISTED = 30
_REASONS_SHOWN = 10
_FIGURES = ("cost", "bound", "gap", "left", "seconds")


def comparison(rows: Sequence[Row]) -> str:
    keys = list(dict.fromkeys(key for row in rows for key in dict(row["varied"])))
    merged = len(rows) > _RUNS_LISTED and "seed" in keys
    keys = [key for key in keys if not (merged and key == "seed")]
    groups: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in rows:
        varied = dict(row["varied"])
        groups[row["source"], row["instance"], *(varied.get(key, "-") for key in keys)].append(row)
    lines = [("instance", *keys, *_FIGURES, "status")]
    lines += [(*labels[1:], *_figures(group)) for labels, group in groups.items()]
    notes = ["Figures are means over the seeds that did not fail; the gap is the widest."] * merged
    figures = range(1 + len(keys), 1 + len(keys) + len(_FIGURES))
    return plain("\n".join([*aligned(lines, figures, indent=""), *notes, *_failures(rows)]))


def run_line(row: Row) -> str:
    name = " ".join([row["instance"], *(f"{key}={value}" for key, value in row["varied"].items())])
    if row["status"] == "failed":
        return f"{name}: failed: {_reason(row)}"
    warned = f", {counted(len(row['warnings']), 'warning')}" if row["warnings"] else ""
    figures = f"cost {amount(row['objective'])}, gap {percent_up(row['gap'])}, {row['seconds']:.1f} s"
    return f"{name}: {figures}, {row['status']}{warned}"


def _figures(group: Sequence[Row]) -> tuple[str, ...]:
    solved = [row for row in group if row["status"] != "failed"]

    def whole(column: str) -> list[float]:
        """The column's values, or none if a run lacks one."""
        values = [row[column] for row in solved]
        return [] if None in values else values

    def mean(column: str) -> str:
        return amount(fmean(whole(column)) if whole(column) else None)

    statuses = Counter(row["status"] for row in group)
    status = ", ".join(f"{count} {name}" if len(group) > 1 else name for name, count in statuses.items())
    gap = percent_up(max(whole("gap"), default=None))
    return mean("objective"), mean("lower_bound"), gap, mean("expected_left"), mean("seconds"), status


def _failures(rows: Sequence[Row]) -> list[str]:
    reasons = Counter(_reason(row) for row in rows if row["status"] == "failed")
    return [f"{counted(n, 'run')} failed: {reason}" for reason, n in reasons.most_common(_REASONS_SHOWN)]


def _reason(row: Row) -> str:
    """The line that says most: a traceback's last, or a message's first two."""
    lines = row["error"].strip().splitlines() or [""]
    return lines[-1] if "Traceback" in lines[0] else " ".join(line.strip() for line in lines[:2])
