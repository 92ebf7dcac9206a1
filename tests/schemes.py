"""Reaction schemes, and their FRAP from solvers that share nothing with the code under test."""

import cells
import numpy as np
from scipy import integrate, linalg, sparse, special
from scipy.sparse.linalg import splu

import fitting

CYCLE = fitting.Network(
    species={"free": "D", "loose": 0, "tight": 0},
    reactions={"free -> loose": "k1", "loose -> tight": "k2", "tight -> free": "k3"},
)
CYCLE_TRUTH = {"D": 5.0, "k1": 1.0, "k2": 1.5, "k3": 0.25}


def cycle_matrix(k1, k2, k3):
    return np.array([[-k1, 0, k3], [k1, -k2, 0], [0, k2, -k3]])


def by_bessel_series(t, K, D, radius, cell_radius, seen=None, steady=None, depth=0.7):
    """A disc in a round cell: a matrix exponential for each of its modes."""
    seen = np.ones(len(D)) if seen is None else np.array(seen, float)
    steady = linalg.null_space(K)[:, 0] if steady is None else steady
    roots = special.jn_zeros(1, 1500) / cell_radius
    shares = (
        2 * special.j1(roots * radius) / (roots * cell_radius * special.j0(roots * cell_radius))
    ) ** 2
    uniform = (radius / cell_radius) ** 2
    # All the finer modes are lumped at the last.
    shares = np.append(uniform, shares)
    shares[-1] += 1 - shares.sum()
    rates, vectors = np.linalg.eig(K - np.append(0, roots**2)[:, None, None] * np.diag(D))
    start = np.linalg.solve(vectors, (seen * steady / (seen @ steady))[None, :, None])[..., 0]
    weights = shares[:, None] * (seen @ vectors) * start
    left = np.exp(np.outer(np.clip(t, 0, None), rates.ravel())) @ weights.ravel()
    return np.where(np.less(t, 0), 1, 1 - depth * left.real)


def cycle_curve(t, radius=1.0, cell_radius=8.0, *, D, k1, k2, k3):
    return by_bessel_series(t, cycle_matrix(k1, k2, k3), [D, 0, 0], radius, cell_radius)


def feedback(membrane, gain):
    return gain * (0.067 + membrane**2 / (1 + membrane**2))


SPHERE, PATCH_SPOT = 2.5, 1.5
PATCH_TRUTH = {"D": 0.2, "gain": 0.92, "k_off": 1.0}


def stimulus(r):
    return 0.2 + 1.2 * np.e ** -((r / 2.5) ** 2)


PATCH = fitting.Network(
    species={"membrane": "D", "cytosol": np.inf},
    reactions={"cytosol -> membrane": feedback, "membrane -> cytosol": "k_off"},
    fluorescent=["membrane"],
    start={"membrane": stimulus, "cytosol": 2.0},
    parameters=[
        fitting.Parameter("D", start=0.1),
        fitting.Parameter("gain", "1/s", start=0.7),
        fitting.Parameter("k_off", start=0.7),
    ],
)


PATCH_SETTINGS = {
    "model": PATCH,
    "radius": PATCH_SPOT,
    "geometry": "sphere",
    "cell_radius": SPHERE,
    "fix": {"mobile_fraction": 1},
}


def patch_curve(t, radius=PATCH_SPOT, cells=600, depth=0.7, *, D, gain, k_off):
    """Bands of latitude on the sphere, with an edge at the spot's, settled by SciPy."""
    inner = round(cells * radius / (np.pi * SPHERE))
    edges = np.append(
        np.linspace(0, radius, inner + 1)[:-1],
        np.linspace(radius, np.pi * SPHERE, cells - inner + 1),
    )
    r, areas = (edges[1:] + edges[:-1]) / 2, -np.diff(np.cos(edges / SPHERE)) / 2
    faces = D * np.sin(edges[1:-1] / SPHERE) / (2 * SPHERE * np.diff(r))
    slope = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(cells - 1, cells))
    spread = -(slope.T @ sparse.diags_array(faces) @ slope).toarray() / areas[:, None]
    total = areas @ stimulus(r) + 2.0

    def change(_, u):
        return spread @ u + (total - areas @ u) * feedback(u, gain) - k_off * u

    def jacobian(_, u):
        own = (total - areas @ u) * gain * 2 * u / (1 + u**2) ** 2 - k_off
        return spread + np.diag(own) - np.outer(feedback(u, gain), areas)

    run = integrate.solve_ivp(change, (0, 1e5), stimulus(r), "BDF", jac=jacobian, rtol=1e-7)
    u = run.y[:, -1]
    # The bleached molecules on the membrane, and then those in the pool.
    on = feedback(u, gain)
    matrix = np.block(
        [[spread - k_off * np.eye(cells), on[:, None]], [k_off * areas[None], -areas @ on]]
    )
    rates, vectors = np.linalg.eig(matrix)
    spot = r < radius
    seen = np.append(areas * spot, 0) @ vectors / (areas * spot @ u)
    start = np.linalg.solve(vectors, np.append(u * spot, 0))
    left = np.exp(np.outer(np.clip(t, 0, None), rates)) @ (seen * start)
    return np.where(np.less(t, 0), 1, 1 - depth * left.real)


# Each focus: where it lies in µm, its radius, and its bound molecules for each free one.
FOCI = ((0.3, 0.2, 0.9, 1.0), (3.2, 1.2, 0.7, 0.5), (-2.6, 2.0, 0.8, 1.5), (-1.8, -2.4, 1.0, 0.7))


def sites_scene(D, k_off, strength, *, spot=1.5, bleach_time=0.0, delay=0.0, slower=2.0, foci=FOCI):
    """The times, and the frames with no noise, of a nucleus whose first focus is bleached."""
    x, y = cells.grid()
    nucleus = cells.Cell(1.0 * (cells.blob(x, y) < 1), cells.spot(x - 0.3, y - 0.2, spot))
    inside = nucleus.density > 0
    bound = strength * sum(share * cells.spot(x - a, y - b, size) for a, b, size, share in foci)
    bound, dose = bound[inside], np.tile(1.5 * nucleus.dose[inside], 2)
    on, off = sparse.diags_array(k_off * bound), k_off * sparse.eye_array(len(bound))
    matrix = sparse.block_array([[cells.generator(nucleus, D) - on, off], [on, -off]])
    state = np.append(np.ones(len(bound)), bound)
    frames = np.zeros((len(cells.T), *inside.shape))
    frames[:, inside] = 1 + bound
    if bleach_time:
        state = _stiffly(matrix - sparse.diags_array(dose / bleach_time), bleach_time)(state)
    else:
        state = state * np.exp(-dose)
    state = _stiffly(matrix, delay)(state) if delay else state
    advance = _stiffly(matrix, slower * cells.INTERVAL)
    for frame in frames[cells.BEFORE :]:
        frame[inside], state = state.reshape(2, -1).sum(axis=0), advance(state)
    return slower * cells.T, frames


def _stiffly(matrix, duration, steps=8):
    """Alexander's two-stage method, which unlike Crank-Nicolson damps the fastest modes."""
    gamma, unit = 1 - 0.5**0.5, sparse.eye_array(matrix.shape[0])
    solve = splu((unit - gamma * duration / steps * matrix).tocsc()).solve

    def advance(u):
        for _ in range(steps):
            u = solve(u + (1 - gamma) / gamma * (solve(u) - u))
        return u

    return advance
