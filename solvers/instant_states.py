"""States that take no time, taken out of a sparse chain with nothing subtracted."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..graphmodel import connectivity
from ..graphmodel.arrays import Indices, groups
from ..graphmodel.errors import fault
from .elimination import fundamental

_LARGEST_LOOP = 5000


def outcomes_of(onward: sparse.csr_array, instant: Indices, size: int) -> sparse.csr_array:
    """From the rows of the instant states, where each of them ends up and what it earns on the way.

    The columns past the `size` states, if there are any, hold what a row's transitions earn.
    """
    count, within = len(instant), sparse.csr_array(onward[:, instant])
    label = connectivity.components(count, *(part.astype(np.intp) for part in within.nonzero()))
    loop_of = np.full(onward.shape[1], -1)
    loop_of[instant] = label
    entries = sparse.coo_array(onward)
    out = loop_of[entries.col] != label[entries.row]
    leaving = sparse.csr_array((entries.data[out], (entries.row[out], entries.col[out])), onward.shape)
    exits, alone = leaving[:, :size].sum(axis=1), np.bincount(label)[label] == 1
    parts = [(np.flatnonzero(alone), np.flatnonzero(alone), 1 / exits[alone])]
    for members in (np.flatnonzero(~alone)[group] for group in groups(label[~alone])):
        if len(members) > _LARGEST_LOOP:
            raise fault(f"a loop of {len(members):,} instant states is past the limit of {_LARGEST_LOOP:,}")
        visits = fundamental(within[members][:, members].toarray(), exits[members])
        parts.append((np.repeat(members, len(members)), np.tile(members, len(members)), visits.ravel()))
    rows, columns, values = map(np.concatenate, zip(*parts))
    found = sparse.csr_array((values, (rows, columns)), (count, count)) @ leaving
    while found[:, instant].nnz:  # no loop is left, and each round doubles the length of the paths followed
        found = passed_through(found, instant, found)
    return sparse.csr_array(found)


def passed_through(matrix: sparse.csr_array, instant: Indices, outcomes: sparse.csr_array) -> sparse.csr_array:
    """`matrix` with each move into an instant state taken on to where it ends."""
    stays = np.ones(matrix.shape[1])
    stays[instant] = 0
    found = sparse.csr_array(matrix @ sparse.diags_array(stays) + matrix[:, instant] @ outcomes)
    found.eliminate_zeros()
    return found
