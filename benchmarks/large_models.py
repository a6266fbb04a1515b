"""Writes large chains with known answers as DRN files, for storm.py.

Usage: python benchmarks/large_models.py NAME FILE HOURS     prints the true answers as JSON
"""

import json
import sys

import mpmath as mp
import numpy as np


def write(path, size, source, target, rate, good):
    order = np.lexsort((target, source))
    cuts, exits = np.searchsorted(source[order], np.arange(size + 1)), np.bincount(source, rate, size).tolist()
    target, rate = target[order], rate[order]
    with open(path, "w", encoding="ascii") as file:
        file.write(f"@type: CTMC\n@parameters\n\n@reward_models\n\n@nr_states\n{size}\n@nr_choices\n{size}\n@model\n")
        for i in range(size):
            own = slice(cuts[i], cuts[i + 1])
            file.write(f"state {i} !{exits[i]!r}{' init' * (i == 0)}{' good' * int(good[i])}\n\taction 0\n")
            file.writelines(f"\t\t{j} : {r!r}\n" for j, r in zip(target[own].tolist(), rate[own].tolist()))


def plant(path, hours, groups, coupling=1.0):
    """Independent groups of 9 units, each with its own repairer. The plant needs 5 units of every group.

    `coupling` slows the last group, which makes the chain nearly decomposable.
    """
    states, links, working, surviving = np.arange(10**groups), [], mp.mpf(1), mp.mpf(1)
    good = np.ones(len(states), bool)
    for g in range(groups):
        speed = coupling if g == groups - 1 else 1
        fail, repair = 0.002 * (1 + g / 4) * speed, (1 + g / 2) * speed
        failed = states // 10**g % 10
        some, good = failed < 9, good & (failed < 5)
        links.append((states[some], states[some] + 10**g, (9 - failed[some]) * fail))
        links.append((states[some] + 10**g, states[some], np.full(some.sum(), repair)))
        weights = [mp.ff(9, k) * (mp.mpf(fail) / repair) ** k for k in range(10)]
        working *= sum(weights[:5]) / sum(weights)
        q = mp.zeros(5)
        for k in range(5):
            q[k, k] = -(9 - k) * mp.mpf(fail) - (repair if k else 0)
            if k:
                q[k, k - 1], q[k - 1, k] = repair, (10 - k) * mp.mpf(fail)
        surviving *= sum(mp.expm(q * hours)[0, :])
    write(path, len(states), *map(np.concatenate, zip(*links)), good)
    return {"long run": float(1 - working), "passage": float(1 - surviving)}


def queue(path, size, load):
    """A birth-death chain, which is good in its lower half."""
    low = np.arange(size - 1)
    rate = np.r_[np.full(size - 1, load), np.ones(size - 1)]
    write(path, size, np.r_[low, low + 1], np.r_[low + 1, low], rate, np.arange(size) < size // 2)
    ratio = mp.mpf(load)
    return {"long run": float((ratio ** (size // 2) - ratio**size) / (1 - ratio**size))}


MODELS = {
    "plant-100k": lambda path, hours: plant(path, hours, 5),
    "slow-group-100k": lambda path, hours: {"long run": plant(path, hours, 5, coupling=1e-9)["long run"]},
    "birth-death-100k": lambda path, hours: queue(path, 100_000, 0.9995),
    "plant-1M": lambda path, hours: {"long run": plant(path, hours, 6)["long run"]},
}

if __name__ == "__main__":
    mp.mp.dps = 80
    print(json.dumps(MODELS[sys.argv[1]](sys.argv[2], float(sys.argv[3]))))
