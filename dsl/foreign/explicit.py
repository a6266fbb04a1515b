"""PRISM's explicit files: transitions in NAME.tra, with NAME.lab, NAME.srew and NAME.trew beside it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask, scatter
from ...graphmodel.errors import Faults, Position
from .listed import AGAIN, PRINTED, SUPPORTED, Listed, check_size, count_of, joined
from .scanning import Reader, Words, place


def _heading(reader: Reader) -> tuple[str, str]:
    """The comments that open a file, and the first line after them."""
    comments = []
    while (line := reader.next_line()) is not None:
        if line.lstrip().startswith("#"):
            comments.append(line)
        elif line.strip():
            return "\n".join(comments), line
        if (kind := _kind(line)) not in ("", "CTMC", "DTMC"):
            raise reader.fault(f"the model type {kind} is not supported", SUPPORTED)
    raise reader.fault("the file is truncated: it holds no data", AGAIN)


def _kind(comments: str) -> str:
    return "".join(re.findall(r"#\s*Transitions\s*\(([^)]*)\)", comments)[:1]).upper()


def _sizes(line: str, what: str, reader: Reader) -> tuple[int, int]:
    words = line.split()
    if len(words) in (3, 4) and all(word.isdigit() for word in words):
        raise reader.fault("a model with choices (MDP or POMDP) is not supported", SUPPORTED)
    if len(words) != 2 or not words[0].isdigit():
        raise reader.fault(f"the numbers of states and of {what} are expected here", "as in PRISM's export: `12 22`")
    return check_size(count_of(words[0], "states", reader), reader), count_of(words[1], what, reader)


def _check_count(found: int, stated: int, what: str, reader: Reader, faults: Faults) -> None:
    if found < stated:
        raise reader.fault(f"the file is truncated: it ends after {found:,} of its {stated:,} {what}", AGAIN)
    if found > stated:
        raise reader.fault(f"the file has {found:,} {what}, but its first line announces {stated:,}")
    if not reader.ends_cleanly:
        text = "the last line has no line end: if the file is truncated, its last number is wrong"
        faults.warning(text, place(reader.path, reader.line))


def _entries(words: Words) -> tuple[Indices, Indices, Indices]:
    """The row, the target's word and the value's word of each entry: `i j x [action]`, or `i x:j[:action] ...`."""
    colon_after, colon_before = words.codes[words.end] == ord(":"), words.codes[words.start - 1] == ord(":")
    if colon_after[np.minimum(words.first + 1, len(colon_after) - 1)].any():
        value = np.flatnonzero(colon_after & ~colon_before)
        row = np.searchsorted(words.first, value, "right") - 1
        past = (words.first + words.count)[row]
        value, row, past = (part[(row >= 0) & (value < past)] for part in (value, row, past))
        words.refuse(row[value + 1 == past], "this line is truncated", "expected `SOURCE VALUE:TARGET ...`")
        return row, value + 1, value
    words.refuse(
        (words.count < 3) | (words.count > 4),
        "this line is truncated or is no transition", "expected `SOURCE TARGET VALUE`, and perhaps an action",
    )  # fmt: skip
    return np.arange(len(words.first)), words.first + 1, words.first + 2


def _matrix(reader: Reader, size: int, signed: bool) -> tuple[Indices, Indices, Array, Indices]:
    """Sources, targets and values, and for each state a line on which it is the source."""
    sources: list[Array] = []
    targets: list[Array] = []
    values: list[Array] = []
    lines = np.zeros(size, np.intp)
    for words in reader.rest(b":", b"#"):
        row, target, value = _entries(words)
        sources.append(words.indices(words.first, size)[row])
        targets.append(words.indices(target, size))
        values.append(words.numbers(value) if signed else words.weights(value))
        lines[sources[-1]] = words.line[row]
    return joined(sources, np.intp), joined(targets, np.intp), joined(values, float), lines


def _transitions(path: Path, faults: Faults) -> Listed:
    reader = Reader(path)
    comments, line = _heading(reader)
    size, count = _sizes(line, "transitions", reader)
    source, target, weight, lines = _matrix(reader, size, signed=False)
    _check_count(len(source), count, "transitions", reader, faults)
    sums = scatter(source, weight, size)
    off = np.flatnonzero((np.abs(sums - 1) > PRINTED) & (lines > 0))
    kind = _kind(comments)
    if kind == "DTMC" and len(off):
        text = f"the probabilities out of state {off[0]} sum to {sums[off[0]]:.10g}, not 1"
        raise reader.fault(text, line=lines[off[0]])
    if not kind and not len(off):
        faults.warning(
            "the file does not name its type, and every row sums to 1: it is read as a discrete-time chain",
            Position(str(path)), "if these are rates, put `# Transitions (CTMC)` on the first line",
        )  # fmt: skip
    return Listed(size, kind == "DTMC" or (not kind and not len(off)), source, target, weight)


def _labels(path: Path, size: int) -> dict[str, Mask]:
    reader = Reader(path)
    line = _heading(reader)[1]
    declared = {int(number): name for number, name in re.findall(r'([0-9]{1,6})="([^"]*)"', line)}
    if re.sub(r'[0-9]{1,6}="[^"]*"', "", line).strip() or sorted(declared) != list(range(len(declared))):
        raise reader.fault("the list of labels is expected here", 'as in PRISM\'s export: 0="init" 1="deadlock"')
    members = np.zeros((len(declared), size), bool)
    for words in reader.rest(b":", b"#"):
        words.refuse(words.count < 2, "this line is truncated: it has no label", "expected `STATE: LABEL ...`")
        row = np.repeat(np.arange(len(words.first)), words.count - 1)
        label = words.first[row] + 1 + np.arange(len(row)) - np.searchsorted(row, row)
        members[words.indices(label, len(declared), "label"), words.indices(words.first, size)[row]] = True
    return {name: members[number] for number, name in declared.items()}


def _rewards(path: Path, of_states: bool, chain: Listed, faults: Faults) -> tuple[str, Array]:
    """The name that the file gives itself, and each state's gain for each unit of time."""
    reader = Reader(path)
    comments, line = _heading(reader)
    size, count = _sizes(line, "rewards", reader)
    if size != chain.size:
        raise reader.fault(f"these rewards are for {size:,} states, but the chain has {chain.size:,}")
    gain, found = np.zeros(size), 0
    if of_states:
        for words in reader.rest(b"", b"#"):
            words.refuse(words.count != 2, "this line is truncated or is no reward", "expected `STATE REWARD`")
            gain[words.indices(words.first, size)] = words.numbers(words.first + 1)
            found += len(words.first)
    else:
        from scipy.sparse import csr_array

        source, target, value, _ = _matrix(reader, size, signed=True)
        pairs, which = np.unique(source * size + target, return_inverse=True)
        if (value != (once := value[np.unique(which, return_index=True)[1]])[which]).any():
            raise reader.fault("parallel transitions with different rewards are not supported", line=1)
        earned = csr_array((once, np.divmod(pairs, size)), (size, size))
        gain = csr_array((chain.weight, (chain.source, chain.target)), (size, size)).multiply(earned).sum(axis=1)
        found = len(source)
    _check_count(found, count, "rewards", reader, faults)
    return "".join(re.findall(r'Reward structure:? "([^"]*)"', comments)[:1]), gain


def _beside(path: Path, extension: str, tag: str = "") -> Iterator[tuple[Path, str]]:
    """The files of the same name with another extension, each with what matched `tag` after the name."""
    stem = re.sub(r"(?i)\.tra(\.gz)?$", "", path.name)
    pattern = re.compile(rf"{re.escape(stem)}({tag})(?i:\.{extension}(\.gz)?)")
    for other in sorted(path.parent.iterdir()):
        if (match := pattern.fullmatch(other.name)) and not (match[2] and other.with_suffix("").exists()):
            owners = (other.with_name(f"{stem}{match[1]}.tra{end}") for end in ("", ".gz"))
            if not match[1] or not any(owner.exists() for owner in owners):
                yield other, match[1].lstrip(".")


def read_explicit(path: Path, faults: Faults) -> Listed:
    """Several reward structures lie in NAME1.srew, NAME2.srew, ... or in NAME.TITLE.srew."""
    chain = _transitions(path, faults)
    for other, _ in _beside(path, "lab"):
        chain.labels = _labels(other, chain.size)
    gains: dict[str, Array] = {}
    for extension in ("srew", "trew"):
        for other, tag in _beside(path, extension, r"[0-9]*|\.\w+"):
            title, gain = _rewards(other, extension == "srew", chain, faults)
            name = title or (f"reward_{tag}" if tag.isdigit() else tag)
            gains[name] = gains.get(name, 0) + gain
    chain.rewards = list(gains.items())
    return chain
