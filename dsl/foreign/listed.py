"""A chain as another tool lists it, and the model that is made of it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import overload

import numpy as np

from ...graphmodel.arrays import Array, Indices, Mask, scatter
from ...graphmodel.declarations import RESERVED, ROLES, Measure
from ...graphmodel.errors import Faults, Position
from ...graphmodel.expressions import Name, Product, Ref, Statistic
from ...graphmodel.measures import BUILT_IN
from ...graphmodel.model import Model
from ...graphmodel.structure import numeric_structure
from .scanning import Reader

MAX_STATES = 5_000_000
PRINTED = 1e-5  # how far a sum may be off: some tools print only six digits
SUPPORTED = "only Markov chains can be read: CTMC and DTMC"
AGAIN = "copy or export it again"


@dataclass
class Listed:
    """`weight` holds rates, or probabilities if `discrete`. Rewards are for each unit of time."""

    size: int
    discrete: bool
    source: Indices
    target: Indices
    weight: Array
    labels: dict[str, Mask] = field(default_factory=dict)
    rewards: list[tuple[str, Array]] = field(default_factory=list)


class Numbered(Sequence[str]):
    """The names S[0], S[1], ..., made only when they are asked for."""

    def __init__(self, size: int) -> None:
        self._numbers = range(size)

    def __len__(self) -> int:
        return len(self._numbers)

    def __iter__(self) -> Iterator[str]:
        return (f"S[{i}]" for i in self._numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        return [f"S[{i}]" for i in self._numbers[index]] if isinstance(index, slice) else f"S[{self._numbers[index]}]"


def count_of(text: str, what: str, reader: Reader) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", text.strip()):
        raise reader.fault(f"the number of {what} is expected here")
    return int(text)


def check_size(size: int, reader: Reader) -> int:
    if size > MAX_STATES:
        raise reader.fault(f"{size:,} states are past the limit of {MAX_STATES:,} imported states")
    if not size:
        raise reader.fault("the chain has no states")
    return size


def joined(parts: list[Array], kind: type) -> Array:
    """The parts as one array. The list is emptied, so that they are not held twice."""
    whole = np.concatenate(parts) if parts else np.zeros(0, kind)
    parts.clear()
    return whole


def _free_name(text: str, taken: Collection[str]) -> str:
    """The nearest name that the model language can spell."""
    name = base = text if re.fullmatch(r"[^\W\d]\w*", text) else re.sub(r"\W+", "_", text).strip("_") or "label"
    if name[0].isdigit():
        name = base = f"_{name}"
    copies = 0
    while name in taken:
        copies += 1
        name = f"{base}_{copies}"
    return name


def _roles(chain: Listed) -> tuple[Array, set[str]]:
    """Labels named as roles become roles, unless they overlap. With `up` alone, the other states are down."""
    role, used = np.full(chain.size, -1, np.int8), set()
    for i, name in enumerate(ROLES):
        if name in chain.labels and (role[chain.labels[name]] < 0).all():
            role[chain.labels[name]] = i
            used.add(name)
    if chain.labels.keys() & set(ROLES) == {"up"}:
        role[role < 0] = ROLES.index("down")
    return role, used


def as_model(chain: Listed, path: Path, faults: Faults) -> Model:
    starts = np.flatnonzero(chain.labels.get("init", ()))
    initial = int(starts[0]) if len(starts) else 0
    if len(starts) > 1:
        text = f"{len(starts):,} states are labelled init; the first, S[{initial}], is taken as the initial state"
        faults.warning(text, Position(str(path)))
    role, as_roles = _roles(chain)
    labels: dict[str, Mask] = {}
    for label, members in chain.labels.items():
        if label not in as_roles:
            name = _free_name(label, {*RESERVED, "S", *labels, *(chain.labels.keys() - {label})})
            labels[name] = members
            if name != label:
                faults.warning(f'the label "{label}" of {path.name} is named {name} here', None)
    rewards: dict[str, Array] = {}
    for title, gain in chain.rewards:
        rewards[_free_name(title or "reward", {*RESERVED, *rewards})] = gain
    source, target, weight = chain.source, chain.target, chain.weight
    if chain.discrete:
        sums = scatter(source, weight, chain.size)
        stuck = np.flatnonzero(sums == 0)
        weight = np.concatenate([weight / np.where(sums, sums, 1)[source], np.ones(len(stuck))])
        source, target = np.concatenate([source, stuck]), np.concatenate([target, stuck])
    lasts = np.ones(chain.size) if chain.discrete else None
    meaning = f"long-run reward for each {'step' if chain.discrete else 'unit of time'}"
    measures = {name: Measure(name, Statistic("reward", Ref(name)), meaning) for name in rewards}
    if "check_frequency" in rewards and "checks_per_cycle" not in rewards and (role == ROLES.index("up")).any():
        # The reward also counts checks that take no time, which are no states here.
        counted = Product((Name("check_frequency"), Name("cycle_time")), (False, False))
        measures["checks_per_cycle"] = replace(BUILT_IN["checks_per_cycle"], expression=counted)
    return Model(
        numeric_structure(Numbered(chain.size), role, initial, source, target, weight, lasts), str(path),
        discrete=chain.discrete, labels=labels, rewards=rewards, warnings=faults.ordered(), own_measures=measures,
    ).checked(faults)  # fmt: skip
