"""The settings TABLE.where.HEADER and TABLE.except.HEADER: which cells of a column match their values."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from difflib import SequenceMatcher

from lbbd.formats.tables.cells import Cell
from lbbd.formats.tables.findings import listing
from lbbd.formats.tables.names import loose
from lbbd.problem.consistency import did_you_mean

# One wrong letter in five.
_ALIKE = 0.8


class Filter:
    def __init__(self, settings: Sequence[Cell], texts: Sequence[str]) -> None:
        """`texts` are the column's cells. A setting is one value, or several with | between them."""
        self._wanted = {
            _plain(word): cell for cell in settings for word in (cell.text, *cell.text.split("|"))
        }
        self._present = {_plain(text): text for text in texts}

    def matches(self, text: str) -> bool:
        return _plain(text) in self._wanted

    def refuse_absent(self, label: str, title: str) -> None:
        """A value that no row has is most likely mistyped."""
        for word, cell in self._wanted.items():
            if "|" in word or word in self._present or _plain(cell.text) in self._present:
                continue
            texts = list(self._present.values())
            hint = did_you_mean(word, texts) or f"; it has {listing(texts)}"
            cell.fail(f"no row of {label} has {word!r} under {title}{hint}")

    def near_misses(self) -> list[str]:
        """Cells that do not match, though whoever typed them may have meant one of the values."""
        others = sorted(self._present.keys() - self._wanted.keys() - {""})
        return [self._present[text] for text in others if _resembles(text, self._wanted)]


def _plain(text: str) -> str:
    return loose(unicodedata.normalize("NFKC", text)).rstrip(".") or text.strip()


def _resembles(text: str, words: Collection[str]) -> bool:
    if any(re.search(rf"(?<!\w){re.escape(word)}(?!\w)", text) for word in words if word):
        return True
    # Zone 1 is no misspelling of Zone 2.
    alike = (word for word in words if re.findall(r"\d+", word) == re.findall(r"\d+", text))
    matchers = (SequenceMatcher(None, word, text) for word in alike)
    return any(matcher.quick_ratio() >= _ALIKE and matcher.ratio() >= _ALIKE for matcher in matchers)
