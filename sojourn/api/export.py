"""A model in a form that other tools read."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..graphmodel import Model, UsageError
from ..graphmodel.arrays import Indices
from ..graphmodel.declarations import ROLES
from ..graphmodel.expressions import Ref, names
from ..graphmodel.measures import BUILT_IN
from ..graphmodel.names import listing
from ..output import chain_files
from ..output.files import format_of, spare_sources, write_file
from ..output.result import Result
from ..output.tables import Table
from .loading import FilePath, require_model

if TYPE_CHECKING:
    from ..solvers.markov import MarkovChain

_CHAINS = {
    **dict.fromkeys(("prism", "sm", "pm"), chain_files.as_prism),
    **dict.fromkeys(("drn", "drn.gz"), chain_files.as_drn),
    "mtx": chain_files.as_matrix_market,
}
_MOST_LABELS = 1000  # past this, single states get no label of their own


@dataclass(frozen=True, repr=False)
class Export(Result):
    """The file that was written, and how many states and transitions it holds."""

    path: Path
    states: int
    transitions: int
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {"path": str(self.path), "states": self.states, "transitions": self.transitions}

    def tables(self) -> list[Table]:
        return [Table("", ("file", "states", "transitions"), [(str(self.path), self.states, self.transitions)])]


def _format(path: FilePath) -> str:
    return "drn.gz" if os.fspath(path).lower().endswith(".drn.gz") else format_of(path, (*_CHAINS, "graphml", "sjn"))


def _labels(model: Model, chain: MarkovChain) -> dict[str, Indices]:
    """Roles and sets; for a written model also its families and states."""
    s = model.structure
    wanted = [*(ROLES if (s.role >= 0).any() else ()), *model.sets, *model.labels]
    wanted += s.families if model.origin else ()
    labels = {name: np.flatnonzero(model.scope.members(Ref(name))[chain.state]) for name in wanted}
    if model.origin and s.size <= _MOST_LABELS:
        labels |= {s.names[state]: np.flatnonzero(chain.state == state) for state in np.unique(chain.state)}
    built_in = ("init", "deadlock") if model.labels else ()  # an imported chain's; the reader makes them anew
    return {name: rows for name, rows in labels.items() if name not in built_in}


def _cycle_notes(model: Model, chain: MarkovChain) -> list[str]:
    """A file has no `cycle` set and no instant states, so what is counted for a cycle may change when it is read."""
    kept = np.isin(np.arange(model.structure.size), chain.state)
    maintenance = model.role("maintenance") & kept
    if (model.restoring != (maintenance if maintenance.any() else model.role("down") & kept)).any():
        return ["the file cannot say where a cycle ends, so figures for a cycle may differ when it is read back"]
    return []


def _described(model: Model, phases: int | None, with_measures: bool) -> tuple[chain_files.Described, list[str]]:
    from ..solvers.gains import gains
    from ..solvers.markov import markov_chain

    s, own = model.structure, list(model.own_measures)
    counted = [f"{role}_frequency" for role in ("check", "maintenance") if model.role(role).any()]
    chosen = [name for name in dict.fromkeys(counted + own) if name in model.measures and with_measures]
    chain = markov_chain(model, phases, gains(model, chosen))
    labels = _labels(model, chain) if with_measures else {}
    label_names, reward_names = chain_files.plain_names(labels), chain_files.plain_names(chain.rewards)
    notes = list(chain.notes)
    if lost := [name for name in chosen if name not in chain.rewards and name not in BUILT_IN]:
        notes.append(f"left out, since a reward can only be a sum of shares and frequencies: {listing(lost)}")
    if with_measures and model.role("up").any():
        notes += _cycle_notes(model, chain)
    renamed = [
        f"{old} is {new}" for old, new in (*label_names.items(), *reward_names.items()) if old != new and "[" not in old
    ]
    if renamed:
        notes.append(f"renamed for the format: {listing(renamed)}")
    values = ", ".join(f"{name} = {value!r}" for name, value in model.parameters.items())
    remarks = [
        model.caption, f"Exported by Sojourn{f' at {values}' * bool(values)}.",
        *([f"The unit of time: {model.unit}."] if model.unit else []), *(f"Note: {note}." for note in notes),
    ]  # fmt: skip
    rows = zip(chain.state.tolist(), chain.phase.tolist()) if model.origin else ()
    return chain_files.Described(
        chain, remarks, [s.names[state] + f", phase {phase}" * (phase > 0) for state, phase in rows],
        {label_names[name]: members for name, members in labels.items()},
        {reward_names[name]: gain for name, gain in chain.rewards.items()},
    ), notes  # fmt: skip


def _packed(pieces: Iterable[str]) -> bytes:
    packer = zlib.compressobj(wbits=31)  # with gzip's wrapping
    return b"".join([*(packer.compress(piece.encode(errors="replace")) for piece in pieces), packer.flush()])


def _spent(model: Model) -> Iterator[str]:
    """The parameters that decided the states, and those that they are made of."""
    seen, waiting = set(), list(model.structural if model.structure.size else ())
    while waiting:
        if (name := waiting.pop()) not in seen:
            seen.add(name)
            waiting += [node.name for node in names(model.declared[name].expression)]
    return (name for name in model.declared if name in seen)


def export(model: Model, path: FilePath, *, phases: int | None = None) -> Export:
    """Write the model in the format that the extension picks.

    `.prism` (or `.sm`, `.pm`), `.drn`, `.drn.gz` and `.mtx` hold a Markov chain. Instant states are eliminated,
    and a duration that is no sum of equal exponential phases is refused unless `phases` says how many stand in
    for it. `.graphml` holds the graph as it is, and `.sjn` the model without variants, loops or a drift block.
    """
    require_model(model)
    format, s = _format(path), model.structure
    if phases is not None and (not isinstance(phases, Integral) or not 1 <= phases <= 10**9):
        raise UsageError(f"the number of phases must be a whole number from 1 to 1e9, not {phases!r}")
    if phases is not None and format not in _CHAINS:
        raise UsageError(f"a .{format} file keeps clocks as they are, so it takes no number of phases")
    spare_sources(path, [model])
    if format in _CHAINS:
        described, notes = _described(model, phases, with_measures=format != "mtx")
        pieces = _CHAINS[format](described)
        write_file(path, _packed(pieces) if format == "drn.gz" else pieces)
        return Export(Path(path), len(described.chain.state), described.chain.matrix.nnz, tuple(notes))
    notes = []
    if format == "graphml":
        from ..output.graphml import as_graphml

        write_file(path, as_graphml(model))
    else:
        from ..dsl.flattening import flattened

        spent = list(_spent(model))
        write_file(path, flattened(model, frozenset(spent)))
        if spent:
            notes.append(f"the states are written out for these values of {listing(spent)}: do not change them there")
    return Export(Path(path), s.size, model.graph.number_of_edges(), tuple(notes))
