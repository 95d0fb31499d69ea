"""Optimization over a power grid."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay

from .sparse import Array, Sparse, saddle


def power_grid(buses: int, rng: np.random.Generator) -> tuple[Sparse, Array]:
    """The incidence matrix and line lengths of a grid of towns under a sparse long-distance layer."""
    towns = rng.random((buses // 40, 2))
    share = rng.pareto(1.5, len(towns)) + 1
    spread = 0.4 / np.sqrt(len(towns)) * rng.standard_normal((buses, 2))
    places = towns[rng.choice(len(towns), buses, p=share / share.sum())] + spread

    def lines(count: int, extra: float) -> Array:
        """A shortest tree on the first `count` buses, and a share of the other neighbouring pairs."""
        corners = Delaunay(places[:count]).simplices
        i, j = np.unique(np.sort([corners.ravel(), np.roll(corners, 1, axis=1).ravel()], axis=0), axis=1)
        near = sp.csr_array((np.linalg.norm(places[i] - places[j], axis=1), (i, j)), shape=(buses, buses))
        keep = (minimum_spanning_tree(near)[i, j] != 0) | (rng.random(len(i)) < extra)
        return np.array([i[keep], j[keep]])

    i, j = np.hstack([lines(buses, 0.17), lines(buses // 25, 0.4)])
    identity = sp.eye(buses, format="csr")
    return identity[i] - identity[j], np.linalg.norm(places[i] - places[j], axis=1)


def ipm(buses: int) -> Sparse:
    """A late interior-point step of a day's DC optimal power flow with ramp limits: a zero block."""
    hours = 24
    rng = np.random.default_rng(buses)
    incidence, lengths = power_grid(buses, rng)
    plants = sp.eye(buses, format="csc")[:, rng.choice(buses, buses // 6, replace=False)]
    lines, units = len(lengths), plants.shape[1]
    susceptance = sp.diags(np.clip(30 * np.median(lengths) / lengths, 1, 1e4))

    # An hour's unknowns are angles, flows and outputs; ramps join the hours.
    hour = sp.bmat([[susceptance @ incidence[:, 1:], -sp.eye(lines), None], [None, incidence.T, -plants]])
    outputs = sp.eye(units, hour.shape[1], hour.shape[1] - units)
    change = sp.kron(sp.diags([-1.0, 1.0], [0, 1], shape=(hours - 1, hours)), outputs, "csr")
    constraints = sp.bmat([[sp.kron(sp.eye(hours), hour, "csr"), None], [change, -sp.eye(change.shape[0])]])

    # The barrier term is huge for an unknown at a bound, and tiny for the others.
    chance = np.tile(np.repeat([0, 0.03, 0.6], [buses - 1, lines, units]), hours)
    chance = np.concatenate([chance, np.full(change.shape[0], 0.1)])
    sign = np.where(rng.random(len(chance)) < chance, 1, -1)
    return saddle(sp.diags(10 ** (sign * rng.triangular(0, 8, 8, len(chance)))), constraints)
