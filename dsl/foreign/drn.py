"""Storm's direct encoding (DRN): a heading of `@` sections, then each state with its one action.

state 0 !0.3 [1, 0] init up       the exit rate, the state's rewards and its labels
    action 0 [0, 2]               rewards for each transition taken
        1 : 0.3                   a target, and the rate or the probability
"""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask, scatter
from .listed import AGAIN, PRINTED, SUPPORTED, Listed, check_size, count_of, joined
from .scanning import Reader, Words, plain_number

_NUMBERS_ONLY = "export the model with a number for every parameter"


@dataclass
class _Heading:
    kind: str = ""
    size: int = 0
    rewards: list[str] = field(default_factory=list)
    placeholders: dict[str, float] = field(default_factory=dict)


def _heading(reader: Reader) -> _Heading:
    heading, section = _Heading(), ""
    while (raw := reader.next_line()) is not None:
        line = raw.strip()
        if line.startswith("@"):
            section, _, line = (part.strip() for part in line.partition(":"))
            if section == "@model":
                if not heading.kind or not heading.size:
                    raise reader.fault(f"{'@nr_states' if heading.kind else '@type'} must come before @model")
                return heading
        if not line or line.startswith("//"):
            continue
        if section == "@type":
            heading.kind = line.upper()
            if heading.kind not in ("CTMC", "DTMC"):
                raise reader.fault(f"the model type {line[:40]} is not supported", SUPPORTED)
        elif section == "@value_type":
            if "interval" in line:
                raise reader.fault("a model with intervals for values is not supported", SUPPORTED)
        elif section == "@parameters":
            raise reader.fault("a parametric model is not supported", _NUMBERS_ONLY)
        elif section == "@placeholders":
            name, _, value = line.partition(":")
            heading.placeholders[name.strip()] = plain_number(value)
        elif section == "@reward_models":  # each name is followed by one space, and a name may be empty
            heading.rewards = raw.removesuffix(" ").split(" ") if raw.endswith(" ") else line.split()
        elif section == "@nr_states":
            heading.size = check_size(count_of(line, "states", reader), reader)
        elif section != "@nr_choices":
            raise reader.fault("this line does not belong in the heading of a DRN file", "it has @type, then @model")
    raise reader.fault("the file is truncated: it ends before @model", AGAIN)


@dataclass
class _Body:
    """What the blocks read so far hold. A state's labels are kept as the number of their text in `wordings`."""

    heading: _Heading
    states: int = 0
    last_action: int = -1
    parts: defaultdict[str, list[Array]] = field(default_factory=lambda: defaultdict(list))
    wordings: dict[bytes, int] = field(default_factory=lambda: {b"": 0})
    gains: dict[str, Array] = field(default_factory=dict)

    def add(self, words: Words) -> None:
        is_state, is_action = words.lead == ord("s"), words.lead == ord("a")
        owner = self.states - 1 + np.cumsum(is_state)
        length = words.end[words.first] - words.start[words.first]
        moves = ~is_state & ~is_action
        continuous = self.heading.kind == "CTMC"
        words.refuse(owner < 0, "the first state is expected here", "`state 0`")
        misshapen = np.where(moves, words.count != 2, (length != 5 + is_action) | (words.count < 2))
        words.refuse(
            misshapen | (is_state & (words.count < 2 + continuous)), "this line is truncated or is not DRN",
            f"expected `state N{' !RATE' * continuous}`, `action NAME` or `TARGET : VALUE`, with a decimal point",
        )  # fmt: skip
        self._states(words, np.flatnonzero(is_state), continuous)
        acting = owner[is_action]
        again = np.flatnonzero(is_action)[np.diff(acting, prepend=self.last_action) == 0]
        words.refuse(again, "a second action in one state is not supported", SUPPORTED)
        self.last_action = int(acting.max(initial=self.last_action))
        self._rewards(words, np.flatnonzero(is_action), 2, acting, "action")
        first = words.first[moves]
        self.parts["source"].append(owner[moves])
        self.parts["target"].append(words.indices(first, self.heading.size))
        self.parts["weight"].append(words.weights(first + 1, self.heading.placeholders))

    def _states(self, words: Words, rows: Indices, continuous: bool) -> None:
        first = words.first[rows]
        numbers = words.indices(first + 1, self.heading.size)
        for i in np.flatnonzero(numbers != self.states + np.arange(len(rows)))[:1]:
            raise words.fault(first[i] + 1, f"state {self.states + i} is expected here", "states come in order")
        self.states += len(rows)
        self.parts["line"].append(words.line[rows])
        if continuous:
            words.refuse(rows[words.codes[words.start[first + 2] - 1] != ord("!")], "the exit rate is missing", "!RATE")
            self.parts["exit"].append(words.weights(first + 2, self.heading.placeholders))
        label = self._rewards(words, rows, 2 + continuous, numbers, "state")
        last = first + words.count[rows] - 1
        has = label <= last
        spans = zip(words.start[label[has]].tolist(), words.end[last[has]].tolist())
        wording, data = np.zeros(len(rows), np.int32), words.data
        texts = [data[a:b] for a, b in spans]
        for text in dict.fromkeys(texts):
            self.wordings.setdefault(text, len(self.wordings))
        wording[has] = np.fromiter(map(self.wordings.__getitem__, texts), np.int32, len(texts))
        self.parts["wording"].append(wording)

    def _rewards(self, words: Words, rows: Indices, skipped: int, states: Indices, whose: str) -> Indices:
        """Reads the `[...]` that may follow the first words of each row, and gives the word after it."""
        word = words.first[rows] + skipped
        opening, closing = (np.append(np.flatnonzero(words.codes == ord(c)), len(words.codes)) for c in "[]")
        opened = opening[np.searchsorted(opening, words.end[word - 1])]
        has = (words.count[rows] > skipped) & (opened < words.start[np.minimum(word, len(words.start) - 1)])
        if not has.any():
            return word
        width = max(len(self.heading.rewards), 1)
        past = np.searchsorted(words.start, closing[np.searchsorted(closing, opened[has])])
        wrong = (past - word[has] != width) | (words.count[rows[has]] < skipped + width)
        words.refuse(rows[has][wrong], f"[...] must hold {width} here: a number for each name in @reward_models")
        if whose not in self.gains:
            self.gains[whose] = np.zeros((width, self.heading.size))
        for k in range(width):
            self.gains[whose][k, states[has]] = words.numbers(word[has] + k, self.heading.placeholders)
        return word + width * has

    def labels(self) -> dict[str, Mask]:
        wording = joined(self.parts["wording"], np.int32)
        holders: defaultdict[str, list[int]] = defaultdict(list)
        for text, number in self.wordings.items():
            for quoted, bare in re.findall(r'"([^"]+)"?|(\S+)', text.decode(errors="replace")):
                holders[quoted or bare].append(number)
        return {label: np.isin(wording, numbers) for label, numbers in holders.items()}


def read_drn(path: Path) -> Listed:
    reader = Reader(path)
    heading = _heading(reader)
    body, size, discrete = _Body(heading), heading.size, heading.kind == "DTMC"
    for words in reader.rest(b":,[]!", b"/"):
        body.add(words)
    if body.states < size:
        raise reader.fault(f"the file is truncated: it ends after {body.states:,} of its {size:,} states", AGAIN)
    source, target = joined(body.parts["source"], np.intp), joined(body.parts["target"], np.intp)
    weight = joined(body.parts["weight"], float)
    sums = scatter(source, weight, size)
    stated = np.ones(size) if discrete else joined(body.parts["exit"], float)
    slack = np.full(size, PRINTED)
    if not reader.ends_cleanly:
        slack[-1] = 1e-9
    for state in np.flatnonzero(~(np.abs(sums - stated) <= slack * stated))[:1]:
        what = f"the {'probabilities' if discrete else 'rates'} out of state {state} sum to {sums[state]:.10g}"
        text = f"{what}, not {'' if discrete else 'its exit rate '}{stated[state]:.10g}"
        if state == size - 1 and sums[state] < stated[state]:
            raise reader.fault(f"the file is truncated: {text}", AGAIN)
        raise reader.fault(text, line=joined(body.parts["line"], np.intp)[state])
    names = heading.rewards or [""] * bool(body.gains)
    none = np.zeros((len(names), size))
    gains = body.gains.get("state", none) + body.gains.get("action", none) * (1 if discrete else sums)
    return Listed(size, discrete, source, target, weight, body.labels(), list(zip(names, gains)))
