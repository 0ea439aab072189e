"""Random formulas of three kinds, for tests and benchmarks."""

from itertools import combinations, product

import numpy as np

from optim._support.types import Ints

Clauses = list[list[int]]


def random_ksat(variables: int, clauses: int, k: int, rng: np.random.Generator) -> Clauses:
    """Uniform random k-SAT. About half are satisfiable at 4.27 clauses a variable for k = 3, and 21.1 for k = 5."""
    chosen = _distinct_rows(variables, clauses, k, rng) + 1
    return (chosen * rng.choice([-1, 1], chosen.shape)).tolist()


def colouring(vertices: int, edges: int, colours: int, rng: np.random.Generator, *, planted: bool = True) -> Clauses:
    """Colour a random graph. If `planted`, no edge joins two vertices of a hidden colouring's class."""
    hidden = rng.permutation(vertices) % colours if planted else np.arange(vertices)
    pairs = np.array([pair for pair in combinations(range(vertices), 2) if hidden[pair[0]] != hidden[pair[1]]])
    has_colour = np.arange(1, vertices * colours + 1).reshape(vertices, colours)
    conflicts = -has_colour[rng.permutation(pairs)[:edges]].transpose(0, 2, 1).reshape(-1, 2)
    return has_colour.tolist() + conflicts.tolist()


def parity(variables: int, equations: int, rng: np.random.Generator, *, planted: bool = True) -> Clauses:
    """Random equations x + y + z = b, modulo 2, as four clauses each. If `planted`, a hidden point solves them."""
    triples = _distinct_rows(variables, equations, 3, rng)
    sums = rng.integers(2, size=variables)[triples].sum(axis=1) if planted else rng.integers(2, size=equations)
    return [
        np.where(wrong, -triple, triple).tolist()
        for triple, total in zip(triples + 1, sums, strict=True)
        for wrong in product((0, 1), repeat=3)
        if (sum(wrong) + total) % 2
    ]


def shuffled(clauses: Clauses, rng: np.random.Generator) -> Clauses:
    """The same formula, with its variables renamed and negated at random, and its clauses and literals reordered."""
    variables = max((abs(literal) for clause in clauses for literal in clause), default=0)
    names = ((rng.permutation(variables) + 1) * rng.choice([-1, 1], variables)).tolist()
    renamed = [[names[x - 1] if x > 0 else -names[-x - 1] for x in clauses[i]] for i in rng.permutation(len(clauses))]
    for clause in renamed:
        rng.shuffle(clause)
    return renamed


def _distinct_rows(bound: int, rows: int, width: int, rng: np.random.Generator) -> Ints:
    """Rows of `width` different numbers below `bound`."""
    if width > bound:
        raise ValueError(f"a clause of {width} different variables needs at least as many; got {bound}")
    chosen = rng.integers(bound, size=(rows, width))
    while (repeats := (np.diff(np.sort(chosen)) == 0).any(axis=1)).any():
        chosen[repeats] = rng.integers(bound, size=(repeats.sum(), width))
    return chosen
