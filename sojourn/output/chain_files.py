"""A Markov chain in the PRISM language, in Storm's DRN and in Matrix Market."""

from __future__ import annotations

import io
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..graphmodel.arrays import Array, Indices

if TYPE_CHECKING:
    from ..solvers.markov import MarkovChain

_SOUNDS = "a b v g d e e zh z i i k l m n o p r s t u f kh ts ch sh shch _ y _ e yu ya"
_RUSSIAN = dict(zip("абвгдеёжзийклмнопрстуфхцчшщъыьэюя", _SOUNDS.split()))
# The words of PRISM's and Storm's languages, which cannot name a label or a reward.
_RESERVED = """
    A C E F G I P R S U W X Pmax Pmin Rmax Rmin bool ceil clock const ctmc ctmdp deadlock double dtmc endinit
    endinvariant endmodule endobservables endplayer endrewards endsystem false filter floor formula func global init
    int invariant label log ma max mdp min mod module nondeterministic observable observables of player pomdp popta
    pow prob probabilistic pta rate rewards round smg stochastic system true
"""
_KEYWORDS = frozenset(_RESERVED.split())


@dataclass(frozen=True)
class Described:
    """A chain with its words. `names` has one for each row or is empty; labels and rewards have plain names."""

    chain: MarkovChain
    remarks: Sequence[str]
    names: Sequence[str]
    labels: dict[str, Indices]
    rewards: dict[str, Array]

    def comments(self, mark: str) -> Iterator[str]:
        return (f"{mark} {printable(remark)}\n" for remark in self.remarks)

    def rows(self) -> Iterator[tuple[int, list[int], list[float]]]:
        """Each state's targets and values. Both tools want a loop on a state that is never left."""
        matrix = self.chain.matrix
        for row, (first, past) in enumerate(zip(matrix.indptr[:-1].tolist(), matrix.indptr[1:].tolist())):
            yield row, matrix.indices[first:past].tolist() or [row], matrix.data[first:past].tolist() or [1.0]


def printable(text: str) -> str:
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def _latin(letter: str) -> str:
    words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
    if letter.lower() in _RUSSIAN:
        spelled = _RUSSIAN[letter.lower()]
    elif words[:1] == ["GREEK"] and "LETTER" in words and "WITH" not in words:
        spelled = words[-1].lower()
    else:
        spelled = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or f"u{ord(letter):04x}"
    return spelled.capitalize() if letter.isupper() else spelled


def plain_names(names: Iterable[str]) -> dict[str, str]:
    """Distinct ASCII identifiers: `S[1,2]` becomes S_1_2. A name that is one already is kept."""
    names = list(names)
    taken = {name for name in names if name.isascii() and name.isidentifier()} - _KEYWORDS
    found = {name: name for name in taken}
    for name in (name for name in names if name not in found):
        plain = re.sub(r"\W+", "_", "".join(map(_latin, name)).replace("-", "m").rstrip("]"))
        while plain in taken or plain in _KEYWORDS:
            plain += "_"
        taken.add(plain)
        found[name] = plain
    return {name: found[name] for name in names}


def _condition(rows: Indices) -> str:
    """A test on `s`, bracketed in groups so that no parser has to nest it deeply."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
    terms = [f"s={run[0]}" if len(run) == 1 else f"(s>={run[0]} & s<={run[-1]})" for run in runs]
    while len(terms) > 16:
        terms = [f"({' | '.join(terms[i : i + 16])})" for i in range(0, len(terms), 16)]
    return " | ".join(terms) or "false"


def as_prism(described: Described) -> Iterator[str]:
    chain = described.chain
    yield from described.comments("//")
    yield f"\n{'dtmc' if chain.discrete else 'ctmc'}\n\nmodule chain\n"
    yield f"  s : [0..{max(len(chain.state) - 1, 1)}] init {chain.initial};\n\n"
    for row, targets, values in described.rows():
        updates = " + ".join(f"{value!r} : (s'={target})" for target, value in zip(targets, values))
        yield f"  [] s={row} -> {updates};{f'  // {described.names[row]}' if described.names else ''}\n"
    yield "endmodule\n\n"
    for name, rows in described.labels.items():
        yield f'label "{name}" = {_condition(rows)};\n'
    for name, gain in described.rewards.items():
        yield f'\nrewards "{name}"\n'
        yield from (f"  s={row} : {value!r};\n" for row, value in enumerate(gain.tolist()) if value)
        yield "  true : 0;\n" * (not gain.any()) + "endrewards\n"


def as_drn(described: Described) -> Iterator[str]:
    chain, size = described.chain, len(described.chain.state)
    yield from described.comments("//")
    yield f"@type: {'DTMC' if chain.discrete else 'CTMC'}\n@parameters\n\n@reward_models\n"
    yield f"{' '.join(described.rewards)}\n@nr_states\n{size}\n@nr_choices\n{size}\n@model\n"
    labels = np.full(size, "", object)
    for name, rows in {"init": np.array([chain.initial]), **described.labels}.items():
        labels[rows] += f" {name}"
    gains = np.array(list(described.rewards.values())).T
    for row, targets, values in described.rows():
        rate = "" if chain.discrete else f" !{sum(values)!r}"
        rewards = f" {gains[row].tolist()}" if described.rewards else ""
        name = f"// {described.names[row]}\n" if described.names else ""
        moves = "".join([f"\t\t{target} : {value!r}\n" for target, value in zip(targets, values)])
        yield f"state {row}{rate}{rewards}{labels[row]}\n{name}\taction 0\n{moves}"


def as_matrix_market(described: Described) -> Iterator[str]:
    """The generator Q, or in discrete time the matrix P of one step."""
    from scipy import sparse
    from scipy.io import mmwrite

    chain, out = described.chain, io.BytesIO()
    matrix = chain.matrix if chain.discrete else chain.matrix - sparse.diags_array(chain.matrix.sum(axis=1))
    mmwrite(out, sparse.coo_array(matrix), field="real", symmetry="general", precision=17)
    banner, _, body = out.getvalue().decode().partition("\n")
    yield f"{banner}\n"
    yield from described.comments("%")
    kind = "The probabilities of one step" if chain.discrete else "The generator"
    yield f"% {kind}, from row to column. The initial state is row {chain.initial + 1}.\n"
    yield from (f"% {row} {name}\n" for row, name in enumerate(described.names, 1))
    yield body
