"""Users' files as text, whichever way they were saved."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path

from .errors import Position, fault

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_RESAVE = "save it again as UTF-8 text"


def read_bytes(path: Path, limit: int | None = None, cited_at: Position | None = None) -> bytes:
    """A file's content. `limit` is in bytes, and `cited_at` is the place that asked for the file."""
    try:
        if path.is_dir():
            raise fault(f"{path} is a folder, not a file", cited_at)
        with path.open("rb") as file:
            data = file.read(-1 if limit is None else limit + 1)
    except (OSError, ValueError) as error:
        raise fault(f"cannot read {path}: {getattr(error, 'strerror', None) or error}", cited_at) from None
    if limit is not None and len(data) > limit:
        raise fault(f"{path} is past the limit of {limit // 10**6} MB", cited_at or Position(str(path)))
    return data


def decode(data: bytes, name: str) -> str:
    """Text with `\\n` line ends. Without a byte-order mark: UTF-16, UTF-8, or Windows-1251 or 1252."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if encoding is None and 0 in data[:4000]:
        even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
        if max(even, odd) > 8 * min(even, odd) and max(even, odd) > min(len(data), 4000) // 40:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or _is_damaged_utf8(data):
            line = data[: error.start].count(b"\n") + 1
            raise fault(
                f"the file is damaged: it is not valid {error.encoding}", Position(name, line), _RESAVE
            ) from None
        text = data.decode(_code_page(data), errors="replace")
    if "\0" in text:
        raise fault("this is not a text file", Position(name, text[: text.index("\0")].count("\n") + 1), _RESAVE)
    return tidy(text)


def tidy(text: str) -> str:
    text = text.removeprefix("\ufeff").rstrip("\x1a")
    return unicodedata.normalize("NFC", re.sub(r"\r+\n?", lambda m: "\n" * (1 if "\n" in m[0] else len(m[0])), text))


def _is_damaged_utf8(data: bytes) -> bool:
    text = data[:200_000].decode("utf-8", errors="replace")
    broken = text.count("\ufffd")
    return sum(not c.isascii() for c in text) - broken > 4 * broken + 2


def _code_page(data: bytes) -> str:
    """Russian words are all high bytes; western ones have a high byte among plain letters."""
    votes = 0
    for word in re.findall(rb"[A-Za-z\xc0-\xff]*[\xc0-\xff][A-Za-z\xc0-\xff]*", data[:200_000]):
        high = sum(byte >= 0xC0 for byte in word)
        if word in (b"\xd7", b"\xe0"):  # the multiplication sign and the French à
            votes -= 1
        else:
            votes += high if high == len(word) or high > 3 else -1
    return "cp1251" if votes > 0 else "cp1252"
