"""`Network.solve` on random schemes of mass action, against diffrax and libRoadRunner.

Both peers get the same reactions, and diffrax gets them as arrays.
"""

import itertools
import sys
from collections.abc import Callable, Iterator
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import libsbml
import numpy as np
import roadrunner

import fitting
import jufdm

from .tools import duration, race, record_table, relative_error

jax.config.update("jax_enable_x64", True)

_TIMES = np.linspace(0, 10, 11)
_RTOL = 1e-6
_D = 0.05


class RandomScheme:
    """Half of its `count` reactions are a + b -> c, and the others undo those."""

    def __init__(self, count: int, op: jufdm.Operator) -> None:
        rng = np.random.default_rng(count)
        self.op = op
        self.names = [f"s{k}" for k in range(max(count // 4, 5))]
        triples = list(itertools.combinations(range(len(self.names)), 3))
        self.triples = rng.permutation(triples)[: count // 2]
        self.rates = rng.lognormal(-1, 1, count)
        self.start = rng.uniform(0.5, 1.5, (len(self.names), *op.grid.shape))

    def ours(self) -> Callable[[Any], Any]:
        arrows = {
            f"s{a} + s{b} <-> s{c}": (f"k{2 * k}", f"k{2 * k + 1}")
            for k, (a, b, c) in enumerate(self.triples)
        }
        network = fitting.Network(dict.fromkeys(self.names, _D), arrows)
        start = dict(zip(self.names, self.start, strict=True))

        def run(rates: Any) -> jax.Array:
            values = {f"k{k}": rate for k, rate in enumerate(rates)}
            found = network.solve(_TIMES, self.op, values, start=start, rtol=_RTOL)
            return jnp.stack([found[name] for name in self.names], axis=1)

        return run

    def by_diffrax(self) -> Callable[[Any], Any]:
        a, b, c = self.triples.T
        each = np.eye(len(self.names))
        changes = (each[c] - each[a] - each[b]).T

        def slope(t: Any, u: jax.Array, rates: jax.Array) -> jax.Array:
            on, off = rates.reshape(-1, 2, *[1] * (u.ndim - 1)).swapaxes(0, 1)
            change = jnp.tensordot(changes, on * u[a] * u[b] - off * u[c], 1)
            return change + _D * self.op(u) if u.ndim > 1 else change

        return lambda rates: (
            diffrax.diffeqsolve(
                diffrax.ODETerm(slope),
                diffrax.Tsit5(),
                0,
                _TIMES[-1],
                None,
                self.start,
                rates,
                saveat=diffrax.SaveAt(ts=_TIMES),
                stepsize_controller=diffrax.PIDController(_RTOL, _RTOL, pcoeff=0.4, icoeff=0.3),
            ).ys
        )

    def by_roadrunner(self) -> Callable[[int], Any]:
        document = libsbml.SBMLDocument(2, 4)
        model = document.createModel()
        cell = model.createCompartment()
        cell.setId("cell")
        cell.setSize(1)
        for name, level in zip(self.names, self.start, strict=True):
            species = model.createSpecies()
            species.setId(name)
            species.setCompartment("cell")
            species.setInitialConcentration(float(level))
        for (a, b, c), (on, off) in zip(self.triples, self.rates.reshape(-1, 2), strict=True):
            reaction = model.createReaction()
            reaction.setId(f"r{a}_{b}_{c}")
            reaction.createReactant().setSpecies(f"s{a}")
            reaction.createReactant().setSpecies(f"s{b}")
            reaction.createProduct().setSpecies(f"s{c}")
            reaction.createKineticLaw().setFormula(f"{on} * s{a} * s{b} - {off} * s{c}")
        runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
        runner.integrator.relative_tolerance = runner.integrator.absolute_tolerance = _RTOL

        def run(_: int) -> np.ndarray:
            runner.reset()
            return np.array(runner.simulate(times=_TIMES))[:, 1:]

        return run


def _row(scheme: RandomScheme, work: str) -> list[str]:
    def compiled(run: Callable[[Any], Any]) -> Any:
        return jax.jit(run if work == "value" else jax.grad(lambda k: jnp.sum(run(k) ** 2)))

    pair = [compiled(scheme.ours()), compiled(scheme.by_diffrax())]
    sides = [lambda _, own=own: own(scheme.rates) for own in pair]
    if work == "value" and scheme.start.ndim == 1:
        sides.append(scheme.by_roadrunner())
    ours, *peers = race(*sides, seconds=1.0)
    if max(relative_error(ours.result, peer.result) for peer in peers) > 1e-3:
        raise ArithmeticError("The solvers disagree, so their times cannot be compared.")
    memory = (own.lower(scheme.rates).compile().memory_analysis() for own in pair)
    return [
        f"{duration(ours.first)}, {duration(peers[0].first)}",
        ", ".join(duration(side.warm) for side in (ours, *peers)),
        ", ".join(f"{own.temp_size_in_bytes / 1e6:.2g}" for own in memory),
    ]


def rows() -> Iterator[list[Any]]:
    grids = {"well mixed": jufdm.Point(), "100 nodes": jufdm.Line(10.0, 100)}
    for where, count, work in itertools.product(grids, (10, 50, 200), ("value", "gradient")):
        label = f"{count}, {where}, {work}"
        if all(word in label for word in sys.argv[1:]):
            yield [label, *_row(RandomScheme(count, jufdm.fdm(grids[where])), work)]


if __name__ == "__main__":
    record_table(["reactions", "first call", "later call", "working memory (MB)"], rows())
