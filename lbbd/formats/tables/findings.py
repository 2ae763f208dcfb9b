"""The errors and assumptions that reading gives, each told once."""

from dataclasses import dataclass, field

from lbbd.formats.faults import refusal
from lbbd.formats.maps.files import listing
from lbbd.formats.tables.clock import Clock
from lbbd.problem.consistency import MAX_FAULTS, Location


@dataclass
class Findings:
    """What reading has found so far. `origins` says where each part of the instance came from."""

    notes: list[str]
    errors: list[str] = field(default_factory=list)
    origins: dict[Location, str] = field(default_factory=dict)
    faulty: set[str] = field(default_factory=set)
    start: Clock | None = None
    _cases: dict[tuple[str, str], dict[str, None]] = field(default_factory=dict)

    def fail(self, where: str, message: str) -> None:
        if f"{where}: {message}" not in self.errors:
            self.errors.append(f"{where}: {message}")
        self.faulty.add(where)
        if len(self.errors) >= MAX_FAULTS:
            self.stop_if_failed()

    def stop_if_failed(self) -> None:
        if self.errors:
            raise refusal(self.errors)

    def note_case(self, before: str, case: str, after: str = "") -> None:
        """One cause gives one note: the cases that share their words are listed between them."""
        self._cases.setdefault((before, after), {})[case] = None

    def write_cases(self) -> None:
        self.notes += [
            f"{before} {listing(list(cases))}{after}" for (before, after), cases in self._cases.items()
        ]
        self._cases.clear()
