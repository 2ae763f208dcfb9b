"""The sheets of an .xlsx workbook as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from lbbd.errors import InputError
from lbbd.formats.tables.grids import Grid, Uncalculated, kept_rows
from lbbd.formats.text import MAX_BYTES, read_bytes, too_large

_RECALCULATE = re.compile(rb"fullCalcOnLoad=[\"'](1|true)")


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._content = read_bytes(path)
        self._values = self._guarded(self._open_within_limits)
        self.sheets: list[str] = [sheet.title for sheet in self._values.worksheets]

    def grid(self, sheet: str) -> Grid:
        label = f"{self.path}, sheet {sheet}"
        return Grid(label, self._guarded(lambda: kept_rows(label, self._rows(sheet))))

    def _guarded(self, read: Callable[[], Any]) -> Any:
        try:
            with warnings.catch_warnings(
                action="ignore"
            ):  # About styles and extensions, which do not matter.
                return read()
        except InputError:
            raise
        except Exception as error:  # A damaged file raises whatever its zip and XML readers meet first.
            cure = "open it and save it again as .xlsx, without a password"
            raise InputError(f"{self.path}: cannot read the workbook ({error}); {cure}") from error

    def _open_within_limits(self) -> Any:
        with zipfile.ZipFile(io.BytesIO(self._content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > 2 * MAX_BYTES:
                raise too_large(self.path, 2 * MAX_BYTES)
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            self._has_formulas = any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
            # Read here, because openpyxl reports the flag as set wherever a file is silent on it.
            books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
            self._asks_to_recalculate = any(_RECALCULATE.search(book) for book in books)
        return self._open(results=True)

    def _open(self, *, results: bool) -> Any:
        import openpyxl

        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=results)

    def _rows(self, name: str) -> Iterator[Sequence[Any]]:
        sheet = self._values[name]
        sheet.reset_dimensions()  # Some programs state a wrong size.
        if not self._has_formulas:
            yield from sheet.iter_rows(values_only=True)
            return
        formulas = self._open(results=False)[name]
        formulas.reset_dimensions()
        for results, sources in zip(sheet.iter_rows(), formulas.iter_rows(), strict=True):
            yield [self._result(result, source) for result, source in zip(results, sources, strict=True)]

    def _result(self, result: Any, source: Any) -> Any:
        """A program that cannot calculate stores nothing, or stores 0 and asks the spreadsheet to do it."""
        absent = result.value is None or (result.value == 0 and self._asks_to_recalculate)
        if absent and source.data_type == "f" and result.data_type == "n":
            return Uncalculated(getattr(source.value, "text", source.value))
        return result.value
