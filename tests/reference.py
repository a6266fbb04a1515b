"""Random models, and their long run computed another way: by eigenvalues and LU, in high precision."""

import random
from dataclasses import dataclass

import mpmath as mp


@dataclass
class Sketch:
    """`timer[i]` is None or (name, law, arguments); a name of None is the state's own `lasts`."""

    timer: list
    rates: list
    chances: list

    def text(self):
        def written(timer):
            _, law, arguments = timer
            return repr(arguments[0]) if law == "fixed" else f"{law}({', '.join(map(repr, arguments))})"

        lines = sorted({f"clock {timer[0]} = {written(timer)}" for timer in self.timer if timer and timer[0]})
        for i, timer in enumerate(self.timer):
            lines.append(f"state S{i}" + (f" lasts {written(timer)}" if timer and not timer[0] else ""))
        lines += [f"S{i} -> S{j} rate {rate!r}" for i, j, rate in self.rates]
        for i, j, chance in self.chances:
            lines.append(f"S{i} -> S{j} {f'at {self.timer[i][0]} ' * bool(self.timer[i][0])}prob {chance}")
        return "\n".join(lines)


def sketch(seed, laws, decades=10):
    """An irreducible model of 3 to 7 states, with rates and durations spread over so many decades."""
    dice = random.Random(seed)

    def scale():
        return float(f"{10 ** dice.uniform(-decades, 0):.6g}")

    def duration():
        law, mean = dice.choice(laws), float(f"{10 ** dice.uniform(-decades / 5, 2):.4g}")
        return law, {
            "fixed": (mean,),
            "exponential": (1 / mean,),
            "erlang": (dice.randint(1, 6), 1 / mean),
            "gamma": (round(dice.uniform(0.3, 5), 2), 1 / mean),
            "uniform": (mean * dice.choice((0, 0.3, 0.999)), mean),
            "weibull": (round(dice.uniform(0.6, 4), 2), mean),
            "lognormal": (round(dice.uniform(-3, 3), 2), round(dice.uniform(0.1, 1.5), 2)),
        }[law]

    n, clocks = dice.randint(3, 7), [(name, *duration()) for name in ("a", "b")]
    instant = (None, "fixed", (0,))
    timer = [clocks[0], *(dice.choice([None, instant, (None, *duration()), clocks[0], *clocks]) for _ in range(n - 1))]
    rates, chances = [], []
    for i in range(n):
        onward = (i + 1) % n
        if timer[i] is not instant:
            targets = dice.sample([j for j in range(n) if j != i], dice.randint(0, 2))
            if not timer[i] or dice.random() < 0.6:
                targets, onward = {*targets, onward}, dice.randrange(n)
            rates += [(i, j, scale()) for j in targets]
        if timer[i]:
            small = scale() / 2
            first, second = dice.sample([onward, dice.choice([j for j in range(n) if j != onward])], 2)
            chances += [(i, first, repr(small)), (i, second, f"1 - {small!r}")]
    return Sketch(timer, rates, chances)


def _transform(law, a, s):
    """E[(exp(sX) - 1) / s]."""
    if law in ("weibull", "lognormal"):
        if law == "weibull":
            points, density = [-90, -40, -15, -5, -2, 0, 2, 4, 6], lambda z: mp.exp(z - mp.exp(z))
        else:
            points, density = [-14, -8, -4, -2, 0, 2, 4, 8, 16], mp.npdf

        def integrand(z):
            x = a[1] * mp.exp(z / a[0]) if law == "weibull" else mp.exp(a[0] + a[1] * z)
            return density(z) * mp.expm1(s * x) / s

        with mp.workdps(32):
            return mp.quad(integrand, points, method="gauss-legendre")
    if law == "uniform":
        return ((mp.exp(s * a[1]) - mp.exp(s * a[0])) / (s * (a[1] - a[0])) - 1) / s
    if law == "fixed":
        return mp.expm1(s * a[0]) / s
    shape, rate = (1, a[0]) if law == "exponential" else a
    return ((1 - s / rate) ** -shape - 1) / s


def long_run(model):
    """Each state's share of time, and its entries for each unit of time."""
    with mp.workdps(200):
        n, nudge = len(model.timer), mp.mpf(10) ** -60  # keeps eigenvalues apart, and away from 0
        kept, restarts, chances, spent = mp.zeros(n), mp.zeros(n), mp.zeros(n), mp.zeros(n)
        for i, j, rate in model.rates:
            same = model.timer[i] and model.timer[i][0] and model.timer[i] == model.timer[j]
            (kept if same else restarts)[i, j] += mp.mpf(repr(rate))
            kept[i, i] -= mp.mpf(repr(rate))
        for i, j, chance in model.chances:
            chances[i, j] += 1 - mp.mpf(chance[4:]) if chance.startswith("1 - ") else mp.mpf(chance)
        groups = {}
        for i, timer in enumerate(model.timer):
            groups.setdefault(timer[0] if timer and timer[0] else i, []).append(i)
        for group in groups.values():
            timer = model.timer[group[0]]
            block = mp.matrix([[kept[i, j] - (i == j) * (i + 1) * nudge for j in group] for i in group])
            if timer:
                values, vectors = mp.eig(block) if len(group) > 1 else ([block[0, 0]], mp.eye(1))
                arguments = [mp.mpf(repr(x)) for x in timer[2]]
                block = vectors * mp.diag([_transform(timer[1], arguments, s) for s in values]) * vectors**-1
            else:
                block = -(block**-1)
            for a, i in enumerate(group):
                for b, j in enumerate(group):
                    spent[i, j] = mp.re(block[a, b])
        fired = mp.eye(n) + spent * kept
        system = (spent * restarts + fired * chances - mp.eye(n)).T
        system[0, :] = mp.ones(1, n)
        starts = mp.lu_solve(system, mp.eye(n)[:, 0]).T
        time, firings = starts * spent, starts * fired
        entries = [
            sum(time[i] * (kept + restarts)[i, j] + firings[i] * chances[i, j] for i in range(n) if i != j)
            for j in range(n)
        ]
        return [float(t / sum(time)) for t in time], [float(e / sum(time)) for e in entries]
