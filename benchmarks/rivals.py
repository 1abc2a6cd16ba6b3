"""Two ADMM methods, written from their update equations. Each yields x once per exchange.

The gains are columns, and x has a row for each, so that one run tries many. Costs are quadratic.
"""

import numpy as np
from scipy import sparse

from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.simulation.matrices import Wiring, shares


def _edges(scenario):
    index = {name: i for i, name in enumerate(scenario.names)}
    a, b = np.array([(index[edge.a], index[edge.b]) for edge in scenario.links]).T
    return a, b, np.bincount(np.concatenate([a, b]))


def tracking_admm(scenario, c):
    """Falsone, Notarnicola, Notarstefano and Prandini (2020). It sends two numbers a step."""
    fleet, share = Fleet(scenario.agents), shares(scenario)
    a, b, degree = _edges(scenario)
    metropolis = Wiring(scenario).laplacian(1 / (1 + np.maximum(degree[a], degree[b]))).toarray()
    mix = np.eye(len(share)) - metropolis
    x = fleet.clip(share)
    error, multiplier = x - share, -fleet.marginal(x)
    while True:
        tracked, mixed = error @ mix, multiplier @ mix
        new = fleet.respond(c * (x - tracked) - mixed, c)
        error, x = tracked + new - x, new
        multiplier = mixed + c * error
        yield x


def relaxed_admm(scenario, c, alpha):
    """Relaxed ADMM on the dual, after Bastianello et al. It sends a number to each neighbour."""
    fleet, share = Fleet(scenario.agents), shares(scenario)
    a, b, degree = _edges(scenario)
    owner, other = np.concatenate([a, b]), np.concatenate([b, a])
    weight, ends = 1 / (c * degree), np.arange(len(owner))
    owned = sparse.csr_matrix((np.ones(len(owner)), (owner, ends)))
    z = c * fleet.marginal(fleet.clip(share))[owner]
    while True:
        held = (owned @ z.T).T
        x = fleet.respond((share + held) * weight, weight)
        price = (held + share - x) / (c * degree)
        z = (1 - alpha) * z + alpha * (2 * c * price[:, other] - np.roll(z, len(a), axis=1))
        yield x
