"""Finding map files and taking their bytes. No library is ever handed a user's path."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO
from xml.etree import ElementTree

from lbbd.errors import InputError
from lbbd.formats.text import MAX_BYTES, too_large, user_path
from lbbd.problem.consistency import did_you_mean

_UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def listing(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def locate(folder: Path, text: str, setting: str) -> Path:
    if re.match(r"\w{2,}://|/vsi", text):
        raise InputError(f"{setting}: {text} is not a local file; download it, and give its path")
    path = folder / user_path(text.replace("\\", "/"))
    if os.path.isfile(path) or os.path.isdir(path):  # noqa: PTH112, PTH113 (Path's raise on a name too long)
        return path
    # A folder made on Windows or macOS may spell a name in another case.
    beside = Source(path).neighbours()
    same = [name for name in beside if name.casefold() == path.name.casefold()]
    if len(same) != 1 or same == [path.name]:
        raise InputError(f"{setting}: there is no file {path}{did_you_mean(path.name, beside)}")
    return path.with_name(same[0])


@dataclass(frozen=True)
class Source:
    """A file, or a member of a zip file."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.path}, {self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self.path.name

    @property
    def suffix(self) -> str:
        return Path(self._unpacked_name).suffix.lower()

    @property
    def stem(self) -> str:
        return Path(self._unpacked_name).stem

    @property
    def _unpacked_name(self) -> str:
        return re.sub(r"\.(gz|bz2)$", "", self.name, flags=re.IGNORECASE)

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}")

    def damaged(self, detail: object = "") -> InputError:
        reason = f" ({str(detail)[:200]})" if str(detail) else ""
        return self.error(f"is damaged or cut short{reason}; copy or export it again")

    def read(self) -> bytes:
        """The content, unpacked."""
        try:
            if self.member:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                    content = self._limited(stream)
            elif self.path.stat().st_size > MAX_BYTES:
                raise too_large(self.path, MAX_BYTES)
            else:
                content = self.path.read_bytes()
            if content.startswith(b"\x1f\x8b"):
                content = self._limited(gzip.GzipFile(fileobj=io.BytesIO(content)))
            elif re.match(rb"BZh\d1AY", content):
                content = self._limited(bz2.BZ2File(io.BytesIO(content)))
        except PermissionError as error:
            raise self.error(f"cannot read it: {error.strerror}") from error
        except _UNPACKING_ERRORS as error:
            raise self.damaged(error) from error
        if not content or content.isspace():
            raise self.error("the file is empty; export it again")
        return content

    def text(self) -> str:
        content = self.read()
        try:
            return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:
            return content.decode("cp1252", errors="replace")

    def elements(self, *tags: str) -> Iterator[ElementTree.Element]:
        """The XML elements with these tags, without namespaces. Each is emptied after its turn."""
        for element in self._parsed():
            if element.tag in tags:
                yield element
                element.clear()

    def tree(self) -> ElementTree.Element:
        """The whole XML document, without namespaces."""
        return deque(self._parsed(), maxlen=1).pop()

    def _parsed(self) -> Iterator[ElementTree.Element]:
        content = self.read()
        if b"<!ENTITY" in content.replace(b"\0", b""):  # UTF-16 has a zero beside each letter.
            raise self.error("declares XML entities, which no map needs; export it again")
        try:
            for _, element in ElementTree.iterparse(io.BytesIO(content.lstrip())):
                element.tag = element.tag.rpartition("}")[2]
                yield element
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            raise self.damaged(error) from error

    def members(self, suffixes: Sequence[str]) -> list["Source"]:
        """The files with these endings in a zip file."""
        return [
            member for name in _members(self.path) if (member := Source(self.path, name)).suffix in suffixes
        ]

    def neighbours(self) -> list[str]:
        """The names of the files beside it."""
        if self.member:
            folder = PurePosixPath(self.member).parent
            return [p.name for p in map(PurePosixPath, _members(self.path)) if p.parent == folder]
        try:
            return sorted(entry.name for entry in self.path.parent.iterdir() if entry.is_file())
        except OSError:
            return []

    def beside(self, *names: str) -> "Source | None":
        """The first of these files that lies beside it, in any case."""
        there = {name.casefold(): name for name in self.neighbours()}
        name = next((there[name.casefold()] for name in names if name.casefold() in there), None)
        if name and self.member:
            return Source(self.path, str(PurePosixPath(self.member).with_name(name)))
        return Source(self.path.with_name(name)) if name else None

    def _limited(self, stream: IO[bytes] | io.BufferedIOBase) -> bytes:
        content = stream.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise too_large(self.path, MAX_BYTES)
        return content


def choose(
    path: Path,
    suffixes: Sequence[str],
    layer: str,
    subject: str,
    prefer: Callable[[list[Source]], list[Source]] = list,
) -> Source:
    """The file, or the one member of a zip file that is meant. `subject` begins the settings' names."""
    source = Source(path)
    if source.suffix not in (".zip", ".kmz"):
        if source.suffix not in suffixes or path.is_dir():
            raise source.error(f"cannot be read as a {subject}; give a file ending in {', '.join(suffixes)}")
        return source
    found = source.members(suffixes)
    named = [m for m in found if layer.casefold() in map(str.casefold, (m.name, m.stem, m.member or ""))]
    meant = named or (found if layer else prefer(found))
    if not found:
        raise source.error(f"holds no file ending in {', '.join(suffixes)}")
    if len(meant) > 1:
        names = listing([member.member or "" for member in meant])
        raise source.error(f"holds {names}; name one in the setting {subject}.layer")
    return meant[0]


def _members(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except _UNPACKING_ERRORS as error:
        raise Source(path).damaged(error) from error
    return [name for name in names if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")]
