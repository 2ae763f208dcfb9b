"""References to places, vehicle types and scenarios, written as people write them."""

from collections import defaultdict

from lbbd.formats.tables.cells import Cell
from lbbd.problem.consistency import unknown
from lbbd.problem.fields import canonical


def loose(text: str) -> str:
    return " ".join(canonical(text).casefold().replace("\u2019", "'").split())


class Names:
    """An id matches exactly. Failing that, an id or a name matches in any case, if only one does."""

    def __init__(self, what: str, *, complete: bool = True) -> None:
        """They are not `complete` if their list could not be read: then no name is called unknown."""
        self.what, self.complete = what, complete
        self.ids: dict[str, None] = {}
        # Sites left out of the instance, which other tables may still mention.
        self.skipped: set[str] = set()
        self._similar: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._aliases: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._reported: set[str] = set()

    def add(self, identifier: str, name: str | None = None, alias: str = "") -> None:
        """An `alias` counts only where no id or name matches."""
        self.ids[identifier] = None
        if alias:
            self._aliases[loose(alias)][identifier] = None
        for label in filter(None, (identifier, name)):
            self._similar[loose(label)][identifier] = None

    def __contains__(self, text: str) -> bool:
        label = loose(text)
        return label in self._similar or label in self.skipped or label in self._aliases

    def find(self, cell: Cell, *, may_be_skipped: bool = True) -> str | None:
        """The id that a cell means. None for a skipped site, or after an error."""
        text = cell.text
        if text in self.ids:
            return text
        matches = list(self._similar.get(loose(text)) or self._aliases.get(loose(text)) or ())
        if len(matches) == 1:
            return matches[0]
        if matches:
            cell.fail(f"{text!r} could be {' or '.join(matches)}; write the id")
        elif not text:
            cell.fail(f"is blank; name a {self.what}")
        elif loose(text) in self.skipped:
            if not may_be_skipped:
                cell.fail(f"{text!r} was left out of the instance; choose another {self.what}")
        elif self.complete and text not in self._reported:
            self._reported.add(text)
            cell.fail(unknown(self.what, text, self.ids))
        return None
