"""The one place where input files become bytes and text, within limits."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

from lbbd.errors import InputError

MAX_BYTES = 256 * 2**20
_CHUNK = 2**22
_WORD_BREAK = re.compile(r'[\s,;"]')
# Western text has its accents here and there. A run of them is another script; or part of the file is UTF-8.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]|(?:[\x81-\x8f][\x40-\xfc]){3}"
)
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def user_path(path: str | os.PathLike[str]) -> Path:
    """With `~` expanded. Path's own method raises on a name such as `~$town.xlsx`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def plain_suffix(path: Path) -> str:
    """The extension in lower case, looking past `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def too_large(path: Path, limit: int) -> InputError:
    return InputError(
        f"{path}: holds more than the limit of {limit // 2**20} MB; split it or drop some of it"
    )


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        if path.stat().st_size > limit:
            raise too_large(path, limit)
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            content = io.BytesIO()
            while chunk := stream.read(_CHUNK):
                content.write(chunk)
                if content.tell() > limit:
                    raise too_large(path, limit)
            return content.getvalue()
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short; copy it again") from error
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}; check the path") from error


def read_text(path: Path, notes: list[str], limit: int = MAX_BYTES, code_page: str | None = None) -> str:
    """The text of a file. One that is not Unicode is read in `code_page`, or as Western with a note."""
    content = read_bytes(path, limit)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is a workbook or an archive, not text; save it as .xlsx, or as text")
    marked = _unicode_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        text = _decode_legacy(path, content, error.start, marked or code_page, notes)
    if "\x00" in text:
        raise InputError(f"{path}: is not a text file; save it as UTF-8")
    return text.lstrip("\ufeff").removesuffix("\x1a")


def _unicode_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter.
    head = content[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _decode_legacy(path: Path, content: bytes, first: int, encoding: str | None, notes: list[str]) -> str:
    """`first` is the position of the first byte that is not Unicode."""
    line, character = content.count(b"\n", 0, first) + 1, first - content.rfind(b"\n", 0, first)
    where = f"{path}, line {line}, character {character}"
    if encoding in (None, "utf-8") and (mixed := _decode_mixed(content)) is not None:
        notes.append(
            f"{path}: line {line} is Windows-1252, while other lines are UTF-8; each is read in its own. "
            "If a name looks wrong, save the file as UTF-8"
        )
        return mixed
    try:
        text = content.decode(encoding or "cp1252")
    except UnicodeDecodeError:
        text = None
    if text is None or (encoding is None and _NOT_WESTERN.search(content)):
        cure = "save it as UTF-8 (in Excel, as CSV UTF-8), or for tables set encoding in settings"
        raise InputError(f"{where}: is not {encoding or 'UTF-8 or Windows-1252'}; {cure}")
    if encoding is None:
        word = (
            _WORD_BREAK.split(text[max(0, first - 20) : first])[-1]
            + _WORD_BREAK.split(text[first : first + 20])[0]
        )
        notes.append(
            f"{where}: not UTF-8, so read in the Windows-1252 code page, which gives {word!r}; "
            "if that is wrong, save the file as UTF-8"
        )
    return text


def _decode_mixed(content: bytes) -> str | None:
    """Lists that were joined together may have some lines in UTF-8 and some in Windows-1252. Else None."""
    lines, has_unicode = [], False
    for line in content.splitlines(keepends=True):
        try:
            lines.append(line.decode())
            has_unicode |= not line.isascii()
        except UnicodeDecodeError:
            lines.append(line.decode("cp1252", "replace"))
            if _NOT_WESTERN.search(line) or "\ufffd" in lines[-1]:
                return None
    return "".join(lines) if has_unicode else None
