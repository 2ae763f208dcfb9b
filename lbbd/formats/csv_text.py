"""CSV in which text stays text: a spreadsheet would run a cell that begins like a formula."""

import csv
import io
import re
from collections.abc import Iterable

# Apostrophes that are already there get one more, so that the guard can be taken off again exactly.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV, with the byte-order mark that Excel needs to read UTF-8. None is an empty cell."""
    text = io.StringIO()
    text.write("\ufeff")
    csv.writer(text).writerows([_guarded(cell) for cell in row] for row in rows)
    return text.getvalue()


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _guarded(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
