"""Large chains whose long-run shares are known in closed form."""

import numpy as np

from sojourn.graphmodel import Model
from sojourn.graphmodel.errors import Faults
from sojourn.graphmodel.structure import numeric_structure


def model_of(size, source, target, weight, discrete=False):
    names = [f"S[{i}]" for i in range(size)]
    lasts = np.ones(size) if discrete else None
    structure = numeric_structure(names, np.full(size, -1), 0, source, target, weight, lasts)
    return Model(structure, discrete=discrete).checked(Faults())


def reversible(log_weight, first, second, conductance=1.0):
    """Metropolis rates on the given links, and the shares that they balance."""
    step = log_weight[second] - log_weight[first]
    rates = np.r_[conductance * np.exp(np.minimum(step, 0)), conductance * np.exp(np.minimum(-step, 0))]
    weights = np.exp(log_weight - log_weight.max())
    return model_of(len(weights), np.r_[first, second], np.r_[second, first], rates), weights / weights.sum()


def lattice(*shape):
    """The links between neighbours of a grid, and each node's coordinates."""
    number = np.arange(np.prod(shape)).reshape(shape)
    first = np.concatenate([np.delete(number, -1, axis).ravel() for axis in range(len(shape))])
    second = np.concatenate([np.delete(number, 0, axis).ravel() for axis in range(len(shape))])
    return first, second, np.indices(shape).reshape(len(shape), -1)


def circulation(flux, cycles):
    """A chain that is not reversible: closed walks, each with its own flow. Any shares balance it."""
    source = np.concatenate(cycles)
    target = np.concatenate([np.roll(cycle, -1) for cycle in cycles])
    return source, target, np.repeat(flux, [len(cycle) for cycle in cycles])


def birth_death(size, slope):
    first, second, (x,) = lattice(size)
    return reversible(slope * x, first, second)


def double_well(size, depth):
    first, second, (x,) = lattice(size)
    return reversible(-depth * np.sin(np.pi * x / (size - 1)) + x / size, first, second)


def tilted_grid(shape, slope):
    first, second, x = lattice(*shape)
    return reversible(slope * x.sum(axis=0) + np.sin(x[0]), first, second)


def walled_grid(shape, coupling):
    """Four slabs of a grid, joined by links far weaker than those inside them."""
    first, second, x = lattice(*shape)
    slab = x[0] * 4 // shape[0]
    return reversible(-3.0 * slab - 0.05 * x[1], first, second, np.where(slab[first] == slab[second], 1, coupling))


def tangle(blocks, size, coupling, seed=0):
    """Random blocks with no small cut, joined in a ring by one weak walk."""
    random = np.random.default_rng(seed)
    cycles = [block * size + random.permutation(size) for block in range(blocks) for _ in range(5)]
    flux = [*random.uniform(0.5, 2, len(cycles)), coupling]
    source, target, flow = circulation(flux, [*cycles, np.arange(blocks) * size])
    shares = 10 ** random.uniform(-12, 0, blocks * size)
    return model_of(blocks * size, source, target, flow / shares[source]), shares / shares.sum()


def carousel(period, size, seed=0):
    """A discrete chain that goes round `period` random layers, against the order of their numbers."""
    random = np.random.default_rng(seed)
    layers = np.arange(period * size).reshape(period, size)[::-1]
    cycles = [random.permuted(layers, axis=1).T.ravel() for _ in range(5)]
    cycles += [layers[:, i] for i in random.integers(size, size=size // 4)]
    source, target, flow = circulation(random.uniform(0.1, 9, len(cycles)), cycles)
    through = np.bincount(source, flow)
    return model_of(period * size, source, target, flow / through[source], discrete=True), through / through.sum()
