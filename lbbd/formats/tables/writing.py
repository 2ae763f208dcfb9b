"""Saving an instance as a workbook or a folder of CSV files, each with a guide to its columns."""

import io
from pathlib import Path
from typing import Any

from lbbd.errors import InputError, RunError
from lbbd.formats.atomic import write_atomically
from lbbd.formats.csv_text import csv_text
from lbbd.formats.maps import hook
from lbbd.formats.tables.layout import GUIDE, TABLES
from lbbd.formats.tables.rows import Rows, instance_rows
from lbbd.formats.tables.setting_names import SETTINGS
from lbbd.problem.instance import Instance

_SHEET_ROWS = 1_048_576
_SETTING = "a row of settings"
_ADVICE = (
    "Only areas and vehicles are required. Units are minutes from the start, kilometres and people.",
    "To start afresh, replace the rows of areas, hospitals, shelters and vehicles. Then delete the tables "
    "distances, travel_times, air_distances, scenarios, counts, roads and detours, or their rows: they "
    "describe the old places.",
    "With the setting start, such as 13:00, any time may be a clock time. A header or a cell may name "
    "another unit, as in deadline (hours) or 2.5 mi.",
    "Without distances, they are estimated from lat and lon. Give a matrix, or columns from, to and km.",
    "A blank is unknown, never 0. Where a range such as 40 to 60 is allowed, scenarios are drawn from it.",
    "A setting such as areas.deadline or hospitals.free_share fills that column for every row that lacks it.",
    "To use an agency's list, set areas.file to it, areas.where.HEADER to the value a row must have, "
    "and if need be areas.column.people to a header. Likewise for the other tables.",
    "For two lists of areas, such as care homes and a register, set areas.file twice.",
)


def write_tables(instance: Instance, path: Path) -> None:
    tables = {GUIDE: _guide()} | instance_rows(instance)
    if path.suffix.lower() == ".xlsx" and not path.is_dir():
        write_atomically(path, workbook_bytes(tables, path))
        return
    try:
        path.mkdir(exist_ok=True)
    except OSError as error:
        raise RunError(f"cannot make the folder {path}: {error.strerror}; choose another name") from error
    # Empty tables are written too, so that none is left over from an earlier instance.
    for name, rows in tables.items():
        write_atomically(path / f"{name}.csv", csv_text([_plain(cell) for cell in row] for row in rows))


def _guide() -> Rows:
    rows: Rows = [["table", "column", "default", "range allowed", "meaning"]]
    rows += [[None, None, None, None, advice] for advice in _ADVICE]
    rows += [
        [table, name, column.default, "yes" if column.ranged else None, column.meaning]
        for table, columns in (TABLES | {_SETTING: SETTINGS}).items()
        for name, column in columns.items()
    ]
    return rows + [[_SETTING, name, None, None, meaning] for name, meaning in hook.SETTINGS.items()]


def _plain(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def workbook_bytes(tables: dict[str, Rows], path: Path, *, explained: bool = True) -> bytes:
    """If `explained`, they are an instance's tables, and each header has its meaning as a comment."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    for name, rows in tables.items():
        if len(rows) > _SHEET_ROWS:
            raise InputError(f"{path}: {name} has {len(rows):,} rows, more than a sheet holds; save a folder")
    book = Workbook(write_only=True)
    for name, (header, *body) in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(zip(header, *body[:100], strict=True), start=1):
            width = max(len(cell) if isinstance(cell, str) else 8 for cell in column)
            sheet.column_dimensions[get_column_letter(number)].width = (
                min(width, 40 if number < len(header) else 120) + 3
            )
        sheet.append([_heading(sheet, name * explained, title) for title in header])
        for row in body:
            sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _heading(sheet: Any, table: str, title: str) -> Any:
    from openpyxl.comments import Comment
    from openpyxl.styles import Font

    cell = _cell(sheet, title)
    cell.font = Font(name="Calibri", size=11, bold=True)
    if title in TABLES.get(table, ()):
        cell.comment = Comment(TABLES[table][title].meaning, "lbbd", width=260)
    return cell


def _cell(sheet: Any, value: Any) -> Any:
    """Unchecked, openpyxl makes a formula of text that begins with =, and rounds floats to 16 digits."""
    from openpyxl.cell import WriteOnlyCell

    if value is None:
        return None
    cell = WriteOnlyCell(sheet, str(_plain(value)))
    cell.data_type = "s" if isinstance(value, str) else "n"
    cell.quotePrefix = isinstance(value, str) and value.startswith(("=", "+", "-", "@"))
    return cell
