"""Large text files of numbers, cut into words and converted a block of lines at a time."""

from __future__ import annotations

import codecs
import gzip
import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from io import BufferedIOBase, BytesIO
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...graphmodel.arrays import Array, Indices
from ...graphmodel.decoding import decode
from ...graphmodel.errors import ModelError, Position, fault

BLOCK = 1 << 19  # bytes: the arrays made from one block stay in the processor's cache
_LONGEST_LINE = 200_000_000
_LONGEST_NUMBER = 40  # longer ones are converted one by one
_EXACT_DIGITS = 15  # a whole number of this many digits is a float exactly
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u2007\u2009\u202f", " ") | {"−": "-"})


def _opened(path: Path) -> BufferedIOBase:
    """Compression is told by the content, since browsers unpack a file and keep its name."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    stream = gzip.open(path) if packed else path.open("rb")  # noqa: SIM115
    try:
        head = stream.peek(4000)[:4000]
    except (EOFError, zlib.error, OSError):
        head = b""  # the fault comes again, with its line, when the file is read
        stream.seek(0)
    if 0 in head or head.startswith(codecs.BOM_UTF16) or (b"\r" in head and b"\n" not in head):
        with stream:
            return BytesIO(decode(stream.read(), str(path)).encode())
    return stream


def blocks(path: Path) -> Iterator[tuple[int, bytes]]:
    """Runs of whole lines in UTF-8, each with the number of its first line."""
    line, held = 1, bytearray()
    try:
        with _opened(path) as stream:
            while piece := stream.read1(BLOCK):
                held += piece
                if len(held) >= BLOCK and b"\n" in piece:
                    cut = held.rindex(b"\n") + 1
                    data = bytes(held[:cut])
                    del held[:cut]
                    yield line, _plain(data, path)
                    line += data.count(b"\n")
                elif len(held) > _LONGEST_LINE:
                    raise fault(
                        f"this line is past the limit of {_LONGEST_LINE // 10**6} MB", Position(str(path), line)
                    )
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        problem = "truncated" if isinstance(error, EOFError) else "damaged"
        at = Position(str(path), line + held.count(b"\n"))
        raise fault(f"the compressed file is {problem} here", at, "copy or export it again") from None
    except OSError as error:
        raise fault(f"cannot read {path}: {error.strerror or error}") from None
    if held:
        yield line, _plain(bytes(held), path)


def _plain(data: bytes, path: Path) -> bytes:
    return data if data.isascii() else decode(data, str(path)).translate(_SPACES).encode()


def place(path: Path, line: int, column: int = 0, length: int = 0) -> Position:
    """A position with its line's text, which is read again for the purpose. By default it spans the line."""
    text = ""
    try:
        for first, data in blocks(path):
            if line - first <= data.count(b"\n") - data.endswith(b"\n"):
                text = data.split(b"\n")[line - first][:2000].decode(errors="replace").rstrip()
                break
    except ModelError:
        pass
    return Position(str(path), int(line), column or len(text) - len(text.lstrip()) + 1, length or len(text), text)


class Reader:
    """A file whose heading is read line by line, and the rest in blocks."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.line = 0  # the last one read
        self.ends_cleanly = True  # whether what has been read ends with a line end
        self._blocks = blocks(path)
        self._held = BytesIO()

    def next_line(self) -> str | None:
        if not (data := self._held.readline()):
            self._held = BytesIO(next(self._blocks, (0, b""))[1])
            if not (data := self._held.readline()):
                return None
        self.line += 1
        return data.decode(errors="replace").rstrip("\r\n")

    def rest(self, separators: bytes, comment: bytes) -> Iterator[Words]:
        data: bytes | None = self._held.read()
        while data is not None:
            if data:
                words = cut(self.path, self.line + 1, data, separators, comment)
                self.ends_cleanly = data.endswith(b"\n")
                self.line += data.count(b"\n") + (not self.ends_cleanly)
                if len(words.first):
                    yield words
            data = next(self._blocks, (0, None))[1]

    def fault(self, text: str, hint: str = "", line: int = 0) -> ModelError:
        return fault(text, place(self.path, line or max(self.line, 1)), hint)


@dataclass(frozen=True)
class Words:
    """Word k is `data[start[k]:end[k]]`. Row r, a line that is not blank or a comment, has `count[r]` words
    from `first[r]`, stands on line `line[r]` of the file, and begins with the byte `lead[r]`."""

    path: Path
    data: bytes
    codes: Array
    start: Indices
    end: Indices
    first: Indices
    count: Indices
    line: Indices
    lead: Array

    def fault(self, word: int, text: str, hint: str = "") -> ModelError:
        start, end = int(self.start[word]), int(self.end[word])
        column = start - self.data.rfind(b"\n", 0, start)
        line = self.line[np.searchsorted(self.first, word, "right") - 1]
        return fault(text, place(self.path, line, column, end - start), hint)

    def refuse(self, rows: Array, text: str, hint: str = "") -> None:
        """Raise for the first of these rows, if there is any."""
        if len(lines := self.line[rows]):
            raise fault(text, place(self.path, lines[0]), hint)

    def text(self, word: int) -> str:
        return self.data[self.start[word] : self.end[word]][:60].decode(errors="replace")

    def _digits(self, words: Indices) -> tuple[Array, Array, Array]:
        """For short words of digits and at most one point: which they are, their digits, and their decimals."""
        at, length = self.start[words], self.end[words] - self.start[words]
        simple = length <= _EXACT_DIGITS
        value, decimals = np.zeros(len(words)), np.full(len(words), -1)
        for k in range(length[simple].max(initial=0)):
            inside = length > k
            digit = self.codes[at + k] - np.uint8(ord("0"))
            is_digit = inside & (digit < 10)
            value *= is_digit * np.uint8(9) + np.uint8(1)
            value += digit * is_digit
            if len(other := np.flatnonzero(inside & ~is_digit & simple)):
                simple[other] = (self.codes[at[other] + k] == ord(".")) & (decimals[other] < 0) & (length[other] > 1)
                decimals[other] = length[other] - k - 1
        return simple, value, decimals

    def indices(self, words: Indices, size: int, what: str = "state") -> Indices:
        """Whole numbers from 0 to `size` - 1."""
        simple, value, decimals = self._digits(words)
        for word in words[~simple | (decimals >= 0) | (value >= size)][:1]:
            raise self.fault(word, f"there is no {what} {self.text(word)}", f"they are numbered from 0 to {size - 1}")
        return value.astype(np.intp)

    def numbers(self, words: Indices, named: Mapping[str, float] | None = None) -> Array:
        """Finite numbers, correctly rounded: decimals, fractions such as 1/3, or keys of `named`."""
        simple, value, decimals = self._digits(words)
        value /= _POWERS[np.clip(decimals, 0, _EXACT_DIGITS)]
        if len(others := words[~simple]):
            value[~simple] = self._general(others, named or {})
        for word in words[~np.isfinite(value)][:1]:
            text = self.text(word)
            pointed = text.replace(",", ".")
            hint = f"write {pointed}" if math.isfinite(plain_number(pointed)) else ""
            raise self.fault(word, f"{text} is not a finite number", hint)
        return value

    def _general(self, words: Indices, named: Mapping[str, float]) -> Array:
        start, end = self.start[words], self.end[words]
        if (width := int((end - start).max())) <= _LONGEST_NUMBER:
            padded = sliding_window_view(self.codes, width)[start] * (np.arange(width) < (end - start)[:, None])
            try:
                with np.errstate(over="ignore", under="ignore"):
                    return np.array(padded.view(f"S{width}").ravel(), float)
            except ValueError:
                pass
        texts = [self.data[a:b].decode(errors="replace") for a, b in zip(start.tolist(), end.tolist())]
        known = {text: named[text] if text in named else plain_number(text) for text in set(texts)}
        return np.array([known[text] for text in texts])

    def weights(self, words: Indices, named: Mapping[str, float] | None = None) -> Array:
        """Rates or probabilities."""
        value = self.numbers(words, named)
        for word in words[value < 0][:1]:
            raise self.fault(word, f"a rate or a probability cannot be {self.text(word)}", "it must not be negative")
        return value


_POWERS = np.array([float(10**k) for k in range(_EXACT_DIGITS + 1)])


def plain_number(text: str) -> float:
    """A decimal or a fraction; NaN for anything else."""
    top, slash, bottom = text.strip("() ").replace(")/(", "/").partition("/")
    try:
        return int(top) / int(bottom) if slash else float(top)
    except (ValueError, ArithmeticError):
        return math.nan


def cut(path: Path, line: int, data: bytes, separators: bytes, comment: bytes) -> Words:
    """Words lie between white space and `separators`. A line that starts with `comment` is left out."""
    codes = np.frombuffer(data + b"\n" + b" " * _LONGEST_NUMBER, np.uint8)
    inside = codes > ord(" ")
    for separator in separators:
        inside &= codes != separator
    edges = np.flatnonzero(np.diff(inside, prepend=False))
    start, end = edges[::2].copy(), edges[1::2].copy()
    past = np.searchsorted(start, np.flatnonzero(codes == ord("\n")))
    count = np.diff(past, prepend=0)
    rows = np.flatnonzero(count)
    rows = rows[codes[start[(past - count)[rows]]] != ord(comment)]
    first = (past - count)[rows]
    return Words(path, data, codes, start, end, first, count[rows], line + rows, codes[start[first]])
