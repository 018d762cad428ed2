"""From a user's file to lines of text, whichever program and country saved it."""

import codecs
import os
from pathlib import Path

from upcross.errors import InputError

FilePath = str | os.PathLike[str]

_SIGNATURES = {
    b"PK\x03\x04": "an Excel workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook or another Office document; save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF": "a PDF document; copy the table into a text file",
}
# The little-endian mark of UTF-32 begins with that of UTF-16, so it is tried first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Full Unicode normalisation would turn a footnote mark after a number into one more digit.
_PLAIN = (
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2212\uff0d", "-")
    | dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u3000\f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff", "")
    | dict.fromkeys("\u201c\u201d", '"')
    | {"\uff0c": ",", "\uff0e": ".", "\uff1b": ";"}
)
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 32))]
_LINE_ENDS = dict.fromkeys(("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"), "\n")


def read_lines(path: FilePath, *, most_megabytes: int) -> list[str]:
    """The lines of a text file, blank ones included, with plain spaces and minus signs."""
    content = _read(path, most_megabytes)
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"{path} is not a text file: it is {kind}")
    # DOS programs end a file with Ctrl-Z, and some pad it with zeros.
    text = _decode(path, content).rstrip("\x1a\0\r\n ")
    # On a long text, this is many times faster than str.translate or a regular expression.
    for old, new in (_PLAIN | _LINE_ENDS).items():
        if old[0] in text:
            text = text.replace(old, new)
    if places := [place for place in map(text.find, _CONTROLS) if place >= 0]:
        line = text.count("\n", 0, min(places)) + 1
        raise InputError(
            f"{path} is not a text file: line {line} holds the binary byte {text[min(places)]!r}; "
            "save it as CSV or plain text"
        )
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text.split("\n")


def _read(path: FilePath, most_megabytes: int) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}")
    limit = most_megabytes * 2**20
    try:
        if Path(path).is_dir():
            raise InputError(f"{path} is a folder; name a file in it")
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if len(content) > limit:
        raise InputError(
            f"{path} is larger than the limit of {most_megabytes} MB; keep only the part you need"
        )
    return content


def _decode(path: FilePath, content: bytes) -> str:
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(
                f"{path} is not a text file, or is damaged {encoding.upper()}; save it again as CSV"
            ) from None
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and separators, so the wrong one can only garble words.
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero in every other byte of Latin text."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None
