"""A source is one input file: its bytes, its text, and the assumptions that were made in reading it."""

import codecs
import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from jesm.base import limits
from jesm.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_FORMATS = {
    b"%PDF-": "PDF",
    b"PAR1\x15": "Parquet",
    b"SQLite format 3\0": "SQLite",
    b"\x1f\x8b": "gzip",
    b"\x89PNG": "PNG",
    b"\xff\xd8\xff": "JPEG",
    b"\x89HDF": "HDF5",
    b"\x93NUMPY": "NumPy",
    b"\x80\x04\x95": "Python pickle",
    b"\x80\x05\x95": "Python pickle",
}
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_CONTROL = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1b\x7f]")  # and a terminal's colour codes


def clean_name(value: object) -> str:
    """Return the name without stray or invisible spaces. Spreadsheets store the name 7 as 7.0."""
    text = str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    text = _CONTROL.sub("", text.encode("utf-8", "replace").decode())
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


@dataclass
class Source:
    label: str  # how errors name the file
    data: bytes
    encoding: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    currency: str = field(default="", kw_only=True)  # that its prices state
    used_sheets: set[str] = field(default_factory=set)  # of a workbook: the names of those that a reader took
    rows: list[list[Any]] | None = None  # of a DataFrame, in place of `data`

    @classmethod
    def open(cls, path: str | Path, encoding: str | None = None, most_bytes: int = limits.FILE_BYTES) -> "Source":
        try:
            with open(path, "rb") as file:
                data = file.read(most_bytes + 1)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{path}: cannot read it ({cause}). Check the path.") from None
        if len(data) > most_bytes:
            raise InputError(f"{path}: it is larger than the limit of {most_bytes >> 20} MiB. Is it the right file?")
        if not data.strip():
            raise InputError(f"{path}: the file is empty. Save it again.")
        return cls(str(path), data, encoding)

    def error(self, cause: str, where: str = "") -> InputError:
        return InputError(f"{self.label}{', ' if where else ''}{where}: {cause}")

    def note(self, text: str) -> None:
        line = f"{Path(self.label).name}: {text}"
        if line not in self.notes:
            self.notes.append(line)

    def warn(self, text: str) -> None:
        """Warn of something that is not honoured, and could make a valid plan fail on the real network."""
        line = f"{Path(self.label).name}: {text}"
        if line not in self.warnings:
            self.warnings.append(line)

    @property
    def is_workbook(self) -> bool:
        return self.rows is not None or self.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))

    @cached_property
    def text(self) -> str:
        encoding = self._marked_encoding()
        if (kind := self._binary_kind(encoding)) is not None:
            raise self._binary_error(kind)
        try:
            text = self.data.decode(encoding or "utf-8")
        except (UnicodeError, LookupError) as error:
            if encoding and encoding.lower() != "utf-8":
                raise self.error(f"it is marked as {encoding}, but is not ({error}). Save it as UTF-8.") from None
            text = self._legacy_text(getattr(error, "start", 0))
        if "\0" in text:
            raise self._binary_error("")
        return re.sub("\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")

    def _binary_kind(self, encoding: str | None) -> str | None:
        """Give None for text, and otherwise the name of the file's format if that is known."""
        for signature, kind in _BINARY_FORMATS.items():
            if self.data.startswith(signature):
                return kind
        head = self.data[:4000]
        has_mark = head.startswith(tuple(mark for mark, _ in _MARKS))
        if encoding and encoding.startswith("utf-16") and not has_mark:  # zeros in every second place
            head = head[encoding.endswith("be") :: 2]
        elif encoding:
            return None
        return "" if len(re.findall(rb"[\0-\x08\x0e-\x19]", head)) > len(head) / 20 else None

    def _binary_error(self, kind: str) -> InputError:
        return self.error(
            f"this is a binary file{f' ({kind})' if kind else ''}, and no text or workbook. Check that it is the right "
            "file, or export its table as CSV or XLSX from the program that made it."
        )

    def _marked_encoding(self) -> str | None:
        for mark, name in _MARKS:
            if self.data.startswith(mark):
                return name
        head = self.data[:400]
        for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
            if head[offset::2].count(0) > len(head) / 4:
                return name
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)", head)
        if not declared or declared[1].lower().startswith(b"utf"):
            return None
        # Editors re-save XML as UTF-8 without touching its declaration, and other text is rarely valid UTF-8.
        return None if self.data.decode("utf-8", "ignore").encode() == self.data else declared[1].decode()

    def _legacy_text(self, first_bad: int) -> str:
        if self.encoding:
            try:
                return self.data.decode(self.encoding)
            except (ValueError, LookupError) as error:
                raise self.error(
                    f"cannot read it as {self.encoding!r} ({error}). Correct the encoding setting."
                ) from None
        western = self.data.decode("cp1252", "replace")
        if (
            "\ufffd" not in western
            and western == self.data.decode("cp1250", "replace")
            and not re.search(r"[^\x00-\x7f]{3}", western)
        ):
            self.note("it is not UTF-8, and was read as Windows-1252. Set encoding if names look wrong.")
            return western
        from charset_normalizer import from_bytes

        common = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "mac_roman", "cp850"]
        likely = [match.encoding for match in from_bytes(self.data[:100_000], cp_isolation=common)][:3]
        line = self.data.count(b"\n", 0, first_bad) + 1
        raise self.error(
            "it is not UTF-8, and its code page is ambiguous. Save it as UTF-8, or set encoding, such as "
            f"encoding=cp1252 for Western Europe (it may be: {', '.join(likely) or 'damaged'}).",
            f"line {line}",
        )


class Spelling:
    """Collects the names of one kind that a file declares by using them, and refuses two that look like one."""

    def __init__(self, source: Source, kind: str) -> None:
        self.source, self.kind, self._first = source, kind, dict[str, str]()

    def check(self, name: str, where: str) -> None:
        if (other := self._first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            raise self.source.error(
                f"{name!r} and {other!r} differ only in letter case, width or a full stop, which is ambiguous. "
                f"Spell them alike, or rename one if they are two {self.kind}.",
                where,
            )
