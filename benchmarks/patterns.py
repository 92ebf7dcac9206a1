"""A Turing pattern that is not stiff: `solve` against diffrax and py-pde, at equal error.

Each peer gets its fastest set-up, and each side the loosest tolerance that is good enough.
"""

import functools
import math
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

import jufdm

from .tools import duration, race, record_table, relative_error

jax.config.update("jax_enable_x64", True)

_SIDES = (48, 256)
_END = 20.0
# The two values of D, and the Brusselator's a and b.
_VALUES = np.array([0.5, 4.0, 2.0, 3.5])
_TOLERANCES = [10 ** (-k / 2) for k in range(4, 19)]
_ERROR = 1e-4
_LOOSER = 4
# py-pde compiles for a minute at each tolerance, so its search starts near the answer.
_LOOSEST = {"jufdm": math.inf, "diffrax": math.inf, "py-pde": 1e-4}
_VALUE, _BY_VALUES, _BY_START = "value", "gradient by 4 numbers", "gradient by the start"

# From the values, the start and a tolerance, to the last state.
Solver = Callable[[Any, Any, Any], Any]


def start_of(side: int) -> np.ndarray:
    a, b = _VALUES[2:]
    noise = np.random.default_rng(0).normal(0, 0.1, (2, side, side))
    return np.array([a, b / a])[:, None, None] + noise


def brusselator(u: jax.Array, a: Any, b: Any) -> jax.Array:
    turned = u[0] ** 2 * u[1] - b * u[0]
    return jnp.stack([a - u[0] + turned, -turned])


def operator_of(side: int) -> Any:
    return jufdm.fdm(jufdm.Domain(np.ones((side, side)), 1.0))


def ours(side: int) -> Solver:
    op = operator_of(side)

    def run(values: Any, start: Any, tolerance: Any) -> jax.Array:
        D, (a, b) = values[:2], values[2:]
        return jufdm.solve(op, start, D, _END, lambda u: brusselator(u, a, b), rtol=tolerance)

    return run


def by_diffrax(side: int, method: str, stencil: str, adjoint: str) -> Solver:
    import diffrax

    def by_hand(u: jax.Array) -> jax.Array:
        wide = jnp.pad(u, ((0, 0), (1, 1), (1, 1)), "edge")
        return (
            wide[:, 2:, 1:-1] + wide[:, :-2, 1:-1] + wide[:, 1:-1, 2:] + wide[:, 1:-1, :-2] - 4 * u
        )

    laplacian = by_hand if stencil == "own stencil" else operator_of(side)
    adjoints = {"forward": diffrax.ForwardMode(), "reverse": diffrax.RecursiveCheckpointAdjoint()}

    def slope(t: Any, u: jax.Array, values: jax.Array) -> jax.Array:
        return values[:2, None, None] * laplacian(u) + brusselator(u, values[2], values[3])

    def run(values: Any, start: Any, tolerance: Any) -> jax.Array:
        return diffrax.diffeqsolve(
            diffrax.ODETerm(slope),
            getattr(diffrax, method)(),
            0,
            _END,
            None,
            start,
            values,
            stepsize_controller=diffrax.PIDController(tolerance, tolerance, pcoeff=0.4, icoeff=0.3),
            adjoint=adjoints[adjoint],
            max_steps=8192,
            throw=False,
        ).ys[0]

    return run


def by_py_pde(side: int, method: str) -> Solver:
    import pde

    grid = pde.UnitGrid([side, side])
    equation = pde.PDE(
        {
            "u": "Du * laplace(u) + a - u + u**2 * v - b * u",
            "v": "Dv * laplace(v) + b * u - u**2 * v",
        },
        consts=dict(zip(("Du", "Dv", "a", "b"), _VALUES, strict=True)),
    )

    def state_of(start: np.ndarray) -> Any:
        return pde.FieldCollection([pde.ScalarField(grid, part) for part in start])

    # Its `solve` would compile the loop again at each call.
    @functools.cache
    def stepper(tolerance: float) -> Any:
        if method == "scipy":
            solver = pde.ScipySolver(equation, backend="numba", rtol=tolerance, atol=tolerance)
        else:
            solver = pde.RungeKuttaSolver(
                equation, backend="numba", adaptive=True, tolerance=tolerance
            )
        return solver.make_stepper(state_of(start_of(side)))

    def run(values: Any, start: Any, tolerance: Any) -> np.ndarray:
        state = state_of(start)
        stepper(tolerance)(state, 0.0, _END)
        return state.data

    return run


class SetUp(NamedTuple):
    tool: str
    choices: tuple[str, ...] = ()

    def call(self, side: int, work: str) -> Callable[[float], Any]:
        """From a tolerance to the result of the work."""
        make: Any = {"jufdm": ours, "diffrax": by_diffrax, "py-pde": by_py_pde}[self.tool]
        solver = make(side, *self.choices)

        def contrast(values: Any, start: Any, tolerance: Any) -> jax.Array:
            return solver(values, start, tolerance)[0].var()

        if work != _VALUE:
            derivative = jax.jacfwd if "forward" in self.choices else jax.grad
            run = jax.jit(derivative(contrast, int(work == _BY_START)))
        else:
            run = solver if self.tool == "py-pde" else jax.jit(solver)
        start = start_of(side)
        return lambda tolerance: np.asarray(run(_VALUES, start, tolerance))


def set_ups(tool: str, work: str) -> list[SetUp]:
    if tool == "jufdm":
        return [SetUp(tool)]
    if tool == "py-pde":
        return [SetUp(tool, (method,)) for method in ("runge-kutta", "scipy")]
    return [
        SetUp(tool, (method, stencil, adjoint))
        for method in ("Heun", "Bosh3", "Tsit5")
        for stencil in ("our operator", "own stencil")
        for adjoint in (("forward", "reverse") if work == _BY_VALUES else ("reverse",))
    ]


class Tuned(NamedTuple):
    seconds: float
    set_up: SetUp
    tolerance: float


def _tuned(earlier: Tuned, side: int, work: str, exact: np.ndarray) -> Tuned:
    """The search starts a little looser than what a smaller grid needed."""
    run = earlier.set_up.call(side, work)
    for tolerance in (one for one in _TOLERANCES if one < _LOOSER * earlier.tolerance):
        if relative_error(run(tolerance), exact) <= _ERROR:
            timing = race(lambda _, at=tolerance: run(at), seconds=0.5, rounds=1)[0]
            return Tuned(min(timing.first, timing.warm), earlier.set_up, tolerance)
    return earlier._replace(seconds=math.inf)


def _first_call(tuned: Tuned, side: int, work: str) -> tuple[float, float]:
    """Its seconds, and the peak megabytes of the process, which must be a new one."""
    run = tuned.set_up.call(side, work)
    start = time.perf_counter()
    run(tuned.tolerance)
    seconds = time.perf_counter() - start
    # Unlike getrusage, this does not count the memory of the parent.
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    return seconds, int(status["VmHWM"].split()[0]) / 1024


def _rows(work: str, sides: tuple[int, ...]) -> Iterator[list[str]]:
    """The set-ups are tried on the smallest grid, and the best two again on each larger one."""
    tools = ("jufdm", "diffrax", "py-pde") if work == _VALUE else ("jufdm", "diffrax")
    candidates = [
        [Tuned(math.inf, one, _LOOSEST[tool]) for one in set_ups(tool, work)] for tool in tools
    ]
    for side in sides:
        exact = SetUp("diffrax", ("Dopri8", "own stencil", "reverse")).call(side, work)(1e-9)
        ranked = [sorted(_tuned(one, side, work, exact) for one in some) for some in candidates]
        candidates = [some[:2] for some in ranked]
        best = [some[0] for some in ranked]
        calls = [functools.partial(one.set_up.call(side, work), one.tolerance) for one in best]
        timings = race(*(lambda _, call=call: call() for call in calls), rounds=3)
        for one, timing in zip(best, timings, strict=True):
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                first, megabytes = pool.apply(_first_call, (one, side, work))
            choices = [
                choice for choice in one.set_up.choices if work != _VALUE or choice != "reverse"
            ]
            yield [
                f"{side}², {work}",
                ", ".join([one.set_up.tool, *choices]),
                f"{relative_error(timing.result, exact):.0e}",
                duration(timing.warm),
                f"{timing.warm / timings[0].warm:.2f}",
                duration(first),
                f"{megabytes:.0f} MB",
            ]


def main() -> None:
    sides = tuple(map(int, sys.argv[1:])) or _SIDES
    record_table(
        ["work", "solver", "error", "a later call", "over ours", "first call", "peak memory"],
        (row for work in (_VALUE, _BY_VALUES, _BY_START) for row in _rows(work, sides)),
    )


if __name__ == "__main__":
    main()
