"""`solve` against diffrax and against the explicit stepper, at equal error.

diffrax gets the same operator on the same half of the ring, and the best of several set-ups.
"""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import optimistix
from scipy.fft import dctn, idctn

import jufdm

from .tools import duration, race, record_table, relative_error

# Each side gets the loosest of these tolerances that keeps it within `_ERROR` of the largest value.
_TOLERANCES = [10 ** (-k / 2) for k in range(4, 17)]
_ERROR = 1e-4
# Past these seconds for a value, diffrax's gradient would take minutes.
_LONGEST_VALUE = 20
_CHORD = diffrax.with_stepsize_controller_tols(optimistix.Chord)
# A solver, and the proportional and integral gains of its controller.
_SET_UPS = {
    "Kvaerno5": (diffrax.Kvaerno5(), 0.0, 1.0),
    "Kvaerno5, PI": (diffrax.Kvaerno5(), 0.4, 0.3),
    "Kvaerno5, chord": (diffrax.Kvaerno5(root_finder=_CHORD()), 0.0, 1.0),
    "Kvaerno3": (diffrax.Kvaerno3(), 0.0, 1.0),
}

# From D and two rates, and a tolerance, to half of each state.
Solver = Callable[[Any, Any], jax.Array]


class Problem(NamedTuple):
    ring: jufdm.Ring
    u0: np.ndarray
    times: np.ndarray
    values: np.ndarray
    D: Callable[[Any], jax.Array]
    rate: Callable[..., Any]


def stiff_binding(nodes: int) -> Problem:
    ring = jufdm.Ring(20.0, 2 * nodes)
    u0, times = np.outer([10, 1000], ring.r > 1) / 1010, np.geomspace(0.01, 100, 20)
    values = np.array([30.0, 1000.0, 10.0])
    return Problem(ring, u0, times, values, lambda D: jnp.array([D, 0]), jufdm.binding)


def papers_example(nodes: int) -> Problem:
    ring = jufdm.Ring(12.0, 2 * nodes)
    pulse, times = 1.5 * np.exp(-(ring.r**2)), np.linspace(5, 100, 20)
    u0, rate = np.stack([pulse, 3 - pulse]), jufdm.substrate_depletion
    return Problem(ring, u0, times, np.ones(3), lambda D: jnp.array([0.01, D]), rate)


def ours(problem: Problem) -> Solver:
    op, centre = jufdm.ufdm(problem.ring), problem.ring.centre
    jufdm.mass_weights(op)  # Both sides work out their matrices before they are timed.

    def run(values: Any, tolerance: Any) -> jax.Array:
        D, rate = problem.D(values[0]), problem.rate(*values[1:])
        return jufdm.solve(op, problem.u0, D, problem.times, rate, rtol=tolerance)[..., centre:]

    return run


def theirs(problem: Problem, set_up: str) -> Solver:
    ring, (solver, proportional, integral) = problem.ring, _SET_UPS[set_up]
    shell = np.abs(np.arange(ring.points) - ring.centre)
    matrix = np.array(jufdm.ufdm(ring)(np.eye(shell.max() + 1)[:, shell]))[:, ring.centre :]

    def slope(t: Any, u: jax.Array, values: jax.Array) -> jax.Array:
        return problem.D(values[0])[:, None] * (u @ matrix) + problem.rate(*values[1:])(u)

    def run(values: Any, tolerance: Any) -> jax.Array:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(slope),
            solver,
            0,
            problem.times[-1],
            None,
            problem.u0[:, ring.centre :],
            values,
            saveat=diffrax.SaveAt(ts=problem.times),
            stepsize_controller=diffrax.PIDController(
                rtol=tolerance, atol=tolerance, pcoeff=proportional, icoeff=integral
            ),
            throw=False,
        ).ys

    return run


def _tuned(solver: Solver, problem: Problem, exact: jax.Array) -> tuple[float, float]:
    """The time at the loosest tolerance that is good enough, and that tolerance."""
    run = functools.partial(jax.jit(solver), problem.values)
    for tolerance in _TOLERANCES:
        if relative_error(run(tolerance), exact) <= _ERROR:
            return race(lambda _, at=tolerance: run(at), seconds=0, rounds=3)[0].warm, tolerance
    return math.inf, math.nan


def _timed(function: Callable[[Any], Any], values: np.ndarray) -> tuple[float, float, Any]:
    """The first call, a later one, and the result. A run of minutes is not repeated."""
    jax.clear_caches()
    start = time.perf_counter()
    compiled = jax.jit(function).lower(values).compile()
    ready = time.perf_counter()
    result = jax.block_until_ready(compiled(values))
    first, warm = time.perf_counter() - start, time.perf_counter() - ready
    if warm < 10:
        warm = race(lambda _: jax.block_until_ready(compiled(values)), seconds=1, rounds=3)[0].warm
    return first, warm, result


def _against_diffrax(name: str, make: Callable[[int], Problem]) -> Iterator[list[str]]:
    small = make(100)
    exact = ours(small)(small.values, 1e-9)
    _, tolerance = _tuned(ours(small), small, exact)
    tuned = {set_up: _tuned(theirs(small, set_up), small, exact) for set_up in _SET_UPS}
    best = min(tuned, key=tuned.__getitem__)
    for problem in (small, make(1000)):
        exact = ours(problem)(problem.values, 1e-8)
        sides = [(ours(problem), tolerance), (theirs(problem, best), tuned[best][1])]
        runs = [lambda values, side=side: side[0](values, side[1]) for side in sides]
        values = [_timed(run, problem.values) for run in runs]
        gradients = [_timed(_with_gradient(runs[0]), problem.values), values[1]]
        # A gradient takes longer than the value, which then stands in as a lower bound.
        is_bound = values[1][1] > _LONGEST_VALUE
        if not is_bound:
            gradients[1] = _timed(_with_gradient(runs[1]), problem.values)
        cells = []
        for k, (a, b) in itertools.product((1, 0), (values, gradients)):
            over = "over " if is_bound and a is gradients[0] else ""
            cells.append(f"{duration(a[k])} / {over}{duration(b[k])}: {over}{b[k] / a[k]:.3g}×")
        errors = " / ".join(f"{relative_error(result, exact):.0e}" for *_, result in values)
        yield [f"{name} ({best})", str(problem.ring.points // 2), errors, *cells]


def _with_gradient(run: Callable[[Any], jax.Array]) -> Callable[[Any], Any]:
    return jax.value_and_grad(lambda values: run(values)[:, 0, 0].sum())


def _growth(name: str, make: Callable[[int], Problem]) -> list[str]:
    def side(nodes: int) -> Callable[[int], jax.Array]:
        problem = make(nodes)
        run = jax.jit(ours(problem))
        return lambda _: run(problem.values, 1e-5)

    times = [timing.warm for timing in race(side(100), side(1000), side(10_000), rounds=3)]
    ratios = [f"{after / before:.1f}×" for before, after in itertools.pairwise(times)]
    return [name, *map(duration, times), ", ".join(ratios)]


def _on_a_domain(rows: int) -> list[str]:
    """A bleached spot in a box, until its slowest mode is down to 1%."""
    box = jufdm.Domain(np.ones((256, 256)), 0.1)
    op, u0 = jufdm.fdm(box), 1.0 * (np.hypot(box.x - 5, box.y - 3) > 4)
    rates = (2 * np.sin(np.pi * np.arange(256) / 512) / box.dx) ** 2
    times = math.log(100) / rates[1] * np.arange(1, rows + 1) / rows
    exact = np.array([idctn(dctn(u0) * np.exp(-t * (rates[:, None] + rates))) for t in times])

    steps = math.ceil(times[0] / jufdm.safe_dt(op, 1.0))
    step = jufdm.explicit(op, 1.0, times[0] / steps)
    _, slow, stepped = _timed(lambda u: jufdm.rollout(step, u, rows * steps, save_every=steps), u0)
    allowed = relative_error(stepped[1:], exact)
    solved = jax.jit(lambda tolerance: jufdm.solve(op, u0, 1.0, times, rtol=tolerance))
    tolerance = next(t for t in _TOLERANCES if relative_error(solved(t), exact) <= allowed)
    fast = race(lambda _: solved(tolerance), seconds=0, rounds=3)[0]
    errors = f"{relative_error(fast.result, exact):.0e} / {allowed:.0e}"
    return [str(rows), errors, f"{duration(fast.warm)} / {duration(slow)}: {slow / fast.warm:.3g}×"]


def main() -> None:
    jax.config.update("jax_enable_x64", True)
    problems = {"Stiff binding": stiff_binding, "The paper's example": papers_example}
    record_table(
        ["problem", "100 nodes", "1000", "10,000", "ratios"],
        itertools.starmap(_growth, problems.items()),
    )
    record_table(["rows", "error", "`solve` / `explicit`"], map(_on_a_domain, (1, 10)))
    record_table(
        ["problem", "nodes", "error", "value", "with gradient", "first value", "first gradient"],
        itertools.chain.from_iterable(itertools.starmap(_against_diffrax, problems.items())),
    )


if __name__ == "__main__":
    main()
