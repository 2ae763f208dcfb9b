"""Whether a row's site or vehicle is in service, by its status column."""

import re
import unicodedata

from lbbd.formats.tables.cells import FLAGS, Cell
from lbbd.formats.tables.columns import key
from lbbd.formats.tables.findings import listing
from lbbd.formats.tables.grids import as_text
from lbbd.formats.tables.layout import CLOSED_HEADERS, OPEN_HEADERS
from lbbd.formats.tables.table import Row, Table

# The beginnings of words, without accents: English, French, Spanish, Portuguese, Italian, German, Dutch.
_OPEN = (
    "open|reopen|active?|operat|licen[sc]ed|inservice|inuse|available|ouvert|actif|enservice|abiert|abert|ativ"
    "|enservicio|disponi|apert|attiv|geoffnet|offen|aktiv|inbetrieb|geopend|actief"
)
_CLOSED = (
    "close|shut|suspen|inactiv|revoked|outofservice|outoforder|decommission|demolish|destroyed|defunct|ceased"
    "|terminated|deregistered|deactivated|discontinued|disused|abandoned|cancell?ed|surrendered|retired|unavailable"
    "|inopera|ferme|inactif|horsservice|indisponi|cerrad|clausurad|fueradeservicio|fechad|encerrad|inativ"
    "|desativad|chius|inattiv|dismess|geschlossen|inaktiv|stillgelegt|ausserbetrieb|gesloten|inactief"
)
_FOR_NOW = "(?:permanently|temporarily|temp|currently|facility|site|license|temporairement|dauerhaft)?"
_NOT = "(?:not|non|nolonger|notyet|no|nicht|nao|pas)"
_IS_CLOSED = re.compile(rf"{_FOR_NOW}(?:{_CLOSED}|{_NOT}(?:{_OPEN}))")
_IS_SURELY_CLOSED = re.compile(rf"{_IS_CLOSED.pattern}(?:d|ed|ded|e|o|a|ee|ive|ional)?|full")
_LONGEST_STATUS = 30
_IS_OPEN = re.compile(rf"(?:{_OPEN})\w{{0,5}}")
_IS_FULL = re.compile(r"(?:open)?(?:full(?!y|service|time)|atcapacity|complet$|llen|lotad|pien|voll$|belegt)")


def open_rows(table: Table) -> list[Row]:
    rows, closed = [], []
    for row in table:
        status, label = row["status"], row["name"].text or row["id"].text
        is_open = _is_open(status, table) if status.known else True
        if is_open is False:
            closed.append(f"{label} ({status.text})")
            continue
        if is_open is None and not is_full(row):
            table.note_case(f"assumed open, with the status {status.text[:60]!r}:", label)
        rows.append(row)
    if closed:
        table.note(f"skipped as closed: {listing(closed, 40)}")
    if "status" not in (*table.columns, *table.options.columns):
        _point_out_unread(table)
    return rows


def _point_out_unread(table: Table) -> None:
    """A status may stand under any header, in any language."""
    for position, title in table.ignored().items():
        texts = dict.fromkeys(as_text(row.cell(position).value) for row in table)
        short = [text for text in texts if len(text) <= _LONGEST_STATUS]
        if found := [text for text in short if _IS_SURELY_CLOSED.fullmatch(_plain(text))]:
            cure = f"to leave such sites out, set {table.name}.column.status to {title}"
            table.note(f"the column {title} is not read, though it says {found[0]!r}; {cure}")


def is_full(row: Row) -> bool:
    return bool(_IS_FULL.match(_plain(row["status"].text)))


def _plain(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", key(text)) if not unicodedata.combining(c))


def _is_open(status: Cell, table: Table) -> bool | None:
    """None for a word that is not known."""
    word, title = _plain(status.text), key(table.title("status"))
    flag = FLAGS.get(key(re.sub(r"[.,]0+$", "", status.text)))
    if flag is None:
        return False if _IS_CLOSED.match(word) else True if _IS_OPEN.fullmatch(word) else None
    if any(title.endswith(key(header)) for header in CLOSED_HEADERS.split()):
        return not flag
    if any(title.endswith(key(header)) for header in OPEN_HEADERS.split()):
        return flag
    if flag:
        return None
    if word.startswith("0") or len(word) == 1 or "status" not in title:
        cure = f"head the column open or closed, or filter on it with {table.name}.where and set {table.name}"
        table.findings.fail(
            f"{table.label}, column {table.title('status')}",
            f"{status.text!r} could mean open or closed; {cure}.column.status to none",
        )
    return False
