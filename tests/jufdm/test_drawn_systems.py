"""Derivatives of seeded nonlinear systems, against their sensitivity equations in SciPy."""

from typing import NamedTuple

import jax
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import jufdm

SPECIES, TIMES = 3, np.array([0.7, 4.0, 10.0])
KINDS = ("moving", "at rest", "unstable", "all at 0", "stiff")


class System(NamedTuple):
    """With w = u - rest: dw/dt = speed (source + matrix w + pairs w w - w³) + forcing sin(ωt)."""

    rest: np.ndarray
    speed: np.ndarray
    pairs: np.ndarray
    frequency: float

    def rate(self, u, t, source, forcing, matrix):
        w = u - self.rest[:, None]
        products = (w[:, None] * w).reshape(SPECIES**2, -1)
        made = source + matrix @ w + self.pairs.reshape(SPECIES, -1) @ products - w**3
        sin = jax.numpy.sin if isinstance(t, jax.Array) else np.sin
        return self.speed[:, None] * made + forcing * sin(self.frequency * t)

    def change_in_rate(self, u, t, matrix, du, source, forcing, d_matrix):
        """Worked out by hand, for a stack of changes in the state and in the inputs."""
        w = u - self.rest[:, None]
        both_ways = self.pairs + self.pairs.transpose(0, 2, 1)
        made = source + d_matrix @ w + matrix @ du - 3 * w**2 * du
        made += np.einsum("ijk,kn,djn->din", both_ways, w, du)
        return self.speed[:, None] * made + forcing * np.sin(self.frequency * t)


def drawn(seed, nodes):
    """A system, and its inputs: the start, a source, the size of a forcing, and a matrix."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    speed = np.ones(SPECIES)
    matrix = rng.normal(size=(SPECIES, SPECIES)) * rng.choice([0.3, 1, 3])
    growth = rng.uniform(0.2, 1.2) if kind == "unstable" else rng.uniform(-1, 0.1)
    matrix += (growth - np.linalg.eigvals(matrix).real.max()) * np.eye(SPECIES)
    if kind == "stiff":
        speed[0], matrix[0, 0] = 10 ** rng.uniform(2, 5), -2 - abs(matrix[0, 0])
    rest = 10 ** rng.uniform(-1, 1, SPECIES) * (kind != "all at 0")
    pairs = 0.3 * rng.normal(size=(SPECIES,) * 3)
    moves = kind == "moving" or (kind == "stiff" and rng.random() < 0.5)
    away, source, forcing = 0.5 * moves * rng.normal(size=(3, SPECIES, nodes))
    inputs = (rest[:, None] + away, source, forcing, matrix)
    return System(rest, speed, pairs, rng.uniform(0.5, 6)), inputs


def by_scipy(system, inputs, changes, laplacian):
    """The derivative of the rows along each of the `changes`."""
    (u0, *others), (du0, *d_others) = inputs, changes

    def slope(t, flat):
        both = flat.reshape(-1, *u0.shape)
        u, du = both[0], both[1:]
        rates = [system.rate(u, t, *others), *system.change_in_rate(u, t, others[2], du, *d_others)]
        return (both @ laplacian + rates).ravel()

    start = np.ravel([u0, *du0])
    found = solve_ivp(slope, (0, TIMES[-1]), start, "LSODA", TIMES, rtol=1e-10, atol=1e-13)
    assert found.success
    return found.y.T.reshape(len(TIMES), -1, *u0.shape).swapaxes(0, 1)[1:]


def solved(op, D, system, inputs, rtol):
    return jufdm.solve(
        op, inputs[0], D, TIMES, lambda u, t: system.rate(u, t, *inputs[1:]), rtol=rtol
    )


def unit_changes(inputs, places):
    """A change in one number at a time, as a stack for each input."""
    units = np.eye(sum(part.size for part in inputs))[places]
    blocks = np.split(units, np.cumsum([part.size for part in inputs])[:-1], axis=1)
    return [block.reshape(-1, *part.shape) for block, part in zip(blocks, inputs, strict=True)]


def tolerances_off(found, exact, rtol):
    """The worst error of any derivative, in `rtol` times its own largest value."""
    errors, sizes = (np.abs(x).reshape(len(exact), -1).max(axis=1) for x in (found - exact, exact))
    return np.max(errors / (rtol * np.maximum(sizes, 1e-9)))


@pytest.mark.slow
def test_200_well_mixed_systems(record_property):
    op, worst = jufdm.fdm(jufdm.Point()), {1e-4: [], 1e-7: []}
    jacobian = jax.jit(jax.jacfwd(lambda *given: solved(op, 0.0, *given), argnums=1))
    for seed in range(200):
        system, inputs = drawn(seed, nodes=1)
        exact = by_scipy(system, inputs, unit_changes(inputs, slice(None)), np.zeros((1, 1)))
        for rtol, errors in worst.items():
            parts = [
                np.reshape(part, (*exact.shape[1:], -1)) for part in jacobian(system, inputs, rtol)
            ]
            errors.append(
                tolerances_off(np.moveaxis(np.concatenate(parts, -1), -1, 0), exact, rtol)
            )
    for rtol, errors in worst.items():
        # Under jit, a run that would raise is NaN.
        refused = np.flatnonzero(np.isnan(errors)).tolist()
        record_property(f"worst at {rtol}", float(np.nanmax(errors)))
        record_property(f"refused at {rtol}", refused)
        assert np.nanmax(errors) < 100, f"seed {np.nanargmax(errors)}"
        assert len(refused) <= 4


@pytest.mark.slow
def test_20_systems_on_a_line_by_whole_fields_in_reverse_mode(record_property):
    line, D, rtol, errors = jufdm.Line(4.0, 12), 0.3, 1e-5, []
    op, steps = jufdm.fdm(line), np.diff(np.eye(12), axis=0)
    laplacian = -D * steps.T @ steps / line.dx**2
    jacobian = jax.jit(
        jax.jacrev(lambda *given: solved(op, D, *given, rtol)[:, :, 4].ravel(), argnums=1)
    )
    for seed in range(20):
        system, inputs = drawn(seed, nodes=12)
        places = np.arange(4, 117, 12)
        exact = by_scipy(system, inputs, unit_changes(inputs, places), laplacian)[..., 4]
        found = np.hstack([np.reshape(part, (9, -1)) for part in jacobian(system, inputs)])
        errors.append(tolerances_off(found.T[places], exact.reshape(len(places), 9), rtol))
    record_property("worst", float(np.max(errors)))
    assert np.max(errors) < 100, f"seed {np.argmax(errors)}"
