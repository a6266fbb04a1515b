"""Models to draw, and checks of a finished figure that share no code with the layout."""

import random
from itertools import combinations, pairwise

import numpy as np

import sojourn


def scene(diagram):
    return diagram._sheet.scene


def texts(diagram):
    return [label.block.plain for label in scene(diagram).all_labels()]


def nodes(diagram):
    return {shape.name: shape for shape in scene(diagram).shapes if shape.name}


def edges(diagram):
    return [line for line in scene(diagram).lines if line.ends and line.ends[0]]


def edge_texts(diagram):
    return {line.ends: line.label and line.label.block.plain for line in edges(diagram)}


def dots_along(line):
    """Points less than a point apart."""
    if line.curved:
        t, (a, b, c, d) = np.linspace(0, 1, 600), line.points
        return (1 - t) ** 3 * a + 3 * (1 - t) ** 2 * t * b + 3 * (1 - t) * t**2 * c + t**3 * d
    return np.concatenate([np.linspace(a, b, 2 + 2 * int(abs(b - a))) for a, b in pairwise(line.points)])


def ink_box(label):
    """The corners of the box around the glyphs' outlines."""
    glyphs = [placed for row in label.block.rows for placed in row]
    z = np.array([g.at + g.size * points[-1] for g in glyphs for _, points in g.glyph.outline if points]) + label.centre
    return complex(z.real.min(), z.imag.min()), complex(z.real.max(), z.imag.max())


def holds(box, points):
    low, high = box
    return (low.real < points.real) & (points.real < high.real) & (low.imag < points.imag) & (points.imag < high.imag)


def meet(first, second):
    (a, b), (c, d) = first, second
    return a.real < d.real and c.real < b.real and a.imag < d.imag and c.imag < b.imag


def collisions(diagram):
    """Every label on a label, a shape or a line, every line through a shape, and all text that leaves its shape."""
    figure, found = scene(diagram), []
    solid = [shape for shape in figure.shapes if shape.pen.name not in ("group", "frame")]
    tracks = [dots_along(line) for line in figure.lines]
    free = [(label.block.plain, ink_box(label)) for label in figure.free_labels()]
    found += [(a, b) for (a, one), (b, other) in combinations(free, 2) if meet(one, other)]
    for text, (low, high) in free:
        found += [(text, "a line") for track in tracks if holds((low, high), track).any()]
        for shape in solid:
            x, y = shape.centre.real, shape.centre.imag
            nearest = complex(np.clip(x, low.real, high.real), np.clip(y, low.imag, high.imag))
            if shape.is_circle and abs(nearest - shape.centre) > shape.size.real / 2:
                continue
            found += [(text, shape.name)] * meet((low, high), (shape.box.low, shape.box.high))
    for shape in solid:
        for track in tracks:
            inside = holds((shape.box.low + 0.5 + 0.5j, shape.box.high - 0.5 - 0.5j), track)
            inside &= (np.abs(track - shape.centre) < shape.size.real / 2 - 0.5) | (not shape.is_circle)
            found += [("a line", shape.name)] * bool(inside.any())
        for label in shape.labels:
            glyphs = [placed for row in label.block.rows for placed in row]
            z = np.array([label.centre + g.at + g.size * p[-1] for g in glyphs for _, p in g.glyph.outline if p])
            fits = np.abs(z) < shape.size.real / 2 if shape.is_circle else holds((-shape.size / 2, shape.size / 2), z)
            found += [(label.block.plain, "its outline")] * (not fits.all())
    for a, b in combinations(solid, 2):
        apart = a.is_circle and b.is_circle and abs(a.centre - b.centre) > (a.size.real + b.size.real) / 2
        found += [(a.name, b.name)] * (not apart and not (a.is_circle ^ b.is_circle) and a.box.meets(b.box))
    return found


def crossings(diagram):
    count = 0
    for first, second in combinations([dots_along(line)[3:-3:7] for line in edges(diagram)], 2):
        a, b, c, d = first[:-1, None], first[1:, None], second[:-1], second[1:]
        side = [((q - p).conj() * (r - p)).imag > 0 for p, q, r in ((a, b, c), (a, b, d), (c, d, a), (c, d, b))]
        count += bool(((side[0] != side[1]) & (side[2] != side[3])).any())
    return count


def random_model(size, count, seed):
    chance = random.Random(seed)
    pairs = {(i, (i + 1) % size) for i in range(size)}
    while len(pairs) < count:
        pairs.add((chance.randrange(size), chance.randrange(size)))
    lines = ["param lambda = 1e-4", "param mu = 2", "param beta = 0.1"]
    lines += [f"state S{i} {chance.choice(['up', 'down', 'maintenance'])}" for i in range(size)]
    lines += [f"S{a} -> S{b} rate {chance.choice(['lambda', '2 * mu', '(1 - beta) * mu'])}" for a, b in sorted(pairs)]
    return sojourn.parse("\n".join(lines))


def table_model(last):
    return sojourn.parse(f"""
        param lambda = 1e-3
        param mu = 1
        for i in 0..{last} {{
          for j in 0..{last} {{
            state S[i, j] up
          }}
        }}
        for i in 1..{last} {{
          for j in 0..{last} {{
            S[i - 1, j] -> S[i, j] rate lambda
            S[i, j] -> S[i - 1, j] rate i * mu
            S[j, i - 1] -> S[j, i] rate lambda
            S[j, i] -> S[j, i - 1] rate mu
          }}
        }}
    """)
