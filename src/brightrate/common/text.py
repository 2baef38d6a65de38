"""Text as editors, spreadsheets and instruments save it, and as messages show it."""

import codecs
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from brightrate.errors import InputError

# UTF-32's mark begins with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_bytes(path: Path, megabytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(megabytes * 10**6 + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > megabytes * 10**6:
        raise InputError(f"{path} is over the limit of {megabytes} MB")
    return data


def read_text(path: Path, megabytes: int) -> str:
    if (text := decode_text(read_bytes(path, megabytes))) is None:
        raise InputError(f"{path} is not a text file; save or export it as plain text")
    return text


def decode_text(data: bytes) -> str | None:
    """The text, with every line ending as a newline, or None if the bytes are not text."""
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except UnicodeDecodeError:
        text = "\0"
    # What is not UTF-8 is read as Windows-1252, which agrees with Latin-1 on all that prints.
    text = text if text.isascii() else text.translate(LEGACY)
    if "\0" in text:
        return None
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def printable(text: str) -> str:
    """Escape control characters, so that a file's own text cannot act on the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def is_terminal(stream: TextIO) -> bool:
    """Whether it is one that understands escape codes."""
    return stream.isatty() and os.environ.get("TERM", "").lower() not in ("dumb", "unknown")


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line), flush=True)


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def some(names: Sequence[str], most: int = 3) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(count: int, one: str, many: str = "") -> str:
    """As in 1 file and 2 files, or with `many`, 1 file is and 2 files are."""
    return f"{count:,} {one if count == 1 else many or f'{one}s'}"


def are(names: Sequence[str], most: int = 3) -> str:
    return f"{some(names, most)} {'is' if len(names) == 1 else 'are'}"
