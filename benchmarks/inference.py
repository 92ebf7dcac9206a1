"""`Inference`: `python -m benchmarks.inference [coverage] [fields] [starts]`."""

import resource
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import integrate, linalg, ndimage, optimize

import fitting
import jufdm

from . import boehm
from .tools import duration, record_table

jax.config.update("jax_enable_x64", True)

_DRAWS = 200
_STARTS = 20
_TRUTH = {"D": 0.5, "k": 0.3}
_TIMES, _PLACES = np.linspace(0, 4, 60)[:, None], np.linspace(-5, 5, 40)


def kymograph(D: Any, k: Any) -> jax.Array:
    """A Gaussian that spreads in a plane and decays."""
    area = 1 + 4 * D * _TIMES
    return jnp.exp(-k * _TIMES - _PLACES**2 / area) / area


def two_experiments(D: Any, k: Any) -> dict[str, jax.Array]:
    whole = kymograph(D, k)
    return {"centre": whole[::2, 20], "profile": whole[15]}


def _noisy(kind: str, rng: np.random.Generator) -> Any:
    if kind == "two experiments, 50-fold apart":
        exact = two_experiments(**_TRUTH)
        levels = {"centre": 0.0004, "profile": 0.02}
        return {name: rng.normal(exact[name], level) for name, level in levels.items()}
    noise = rng.normal(0, 0.02, (60, 40))
    in_time, in_space = (linalg.cholesky(linalg.toeplitz(0.8 ** np.arange(n))) for n in noise.shape)
    mixed = {
        "independent": noise,
        "correlated in time": in_time.T @ noise,
        "correlated in space": noise @ in_space,
        "correlated in both": in_time.T @ noise @ in_space,
        "blurred over 2 pixels": ndimage.gaussian_filter1d(noise, 2.0, mode="wrap"),
    }
    return kymograph(**_TRUTH) + mixed[kind]


def coverage() -> Iterator[list[str]]:
    kinds = ["independent", "correlated in time", "correlated in space", "correlated in both"]
    for kind in [*kinds, "blurred over 2 pixels", "two experiments, 50-fold apart"]:
        rng = np.random.default_rng(0)
        held = []
        for _ in range(_DRAWS):
            observed = _noisy(kind, rng)
            simulation = two_experiments if isinstance(observed, dict) else kymograph
            found = fitting.Inference(simulation, observed, {"D": 1.0, "k": 1.0}).fit().parameters
            held.append([found[n].low <= true <= found[n].high for n, true in _TRUTH.items()])
        jax.clear_caches()
        yield [kind, *(f"{share:.1%}" for share in np.mean(held, axis=0))]


def _field_row(name: str, simulation: Callable[..., Any], truth: np.ndarray) -> list[str]:
    exact = np.asarray(simulation(truth))
    observed = np.random.default_rng(0).normal(exact, 0.01 * exact.max())
    began = time.perf_counter()
    start = {"mobility": np.full(truth.shape, 0.5)}
    fit = fitting.Inference(simulation, observed, start, smooth=["mobility"]).fit()
    seconds = time.perf_counter() - began
    field = fit.fields["mobility"]
    errors = np.abs(field.value / truth - 1)
    return [
        name,
        f"{np.sqrt(np.mean(errors**2)):.1%}",
        f"{errors.max():.1%}",
        f"{np.mean((field.low < truth) & (truth < field.high)):.0%}",
        duration(seconds),
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB",
    ]


def fields() -> Iterator[list[str]]:
    """Stripes, or a chequer, fade everywhere. The peak memory is the process's so far."""
    line = jufdm.Line(12.0, 48)

    def along_line(mobility: Any) -> jax.Array:
        step = jufdm.explicit(jufdm.fdm(line, mobility=mobility), 1.0, 0.005)
        return jufdm.rollout(step, np.sin(line.x) ** 2, 300, save_every=3)

    yield _field_row("48 on a line", along_line, 1 + 0.5 * np.sin(line.x / 2))
    plane = jufdm.Domain(np.ones((32, 32)), 1.0)
    x, y = np.indices((32, 32))

    def over_plane(mobility: Any) -> jax.Array:
        step = jufdm.explicit(jufdm.fdm(plane, mobility=mobility), 1.0, 0.05)
        return jufdm.rollout(step, 1 + np.cos(x / 2) * np.cos(y / 2), 100, save_every=5)

    yield _field_row("32 × 32", over_plane, 1 + np.exp(-((x - 12) ** 2 + (y - 18) ** 2) / 60))


def _by_scipy(start: np.ndarray) -> float:
    """The same likelihood as a sum of squares, on equations that are written out by hand."""
    observed = boehm.table("measurementData", "measurement")
    times = boehm.table("measurementData", "time")["pSTAT5A_rel"]

    def misfits(logs: np.ndarray) -> np.ndarray:
        fading, out_mixed, out_pure, in_mixed, in_pure, pairing = np.exp(logs)
        inwards = np.array([in_mixed, in_pure, in_pure])
        outwards = np.array([out_mixed, out_pure, out_pure])

        def rate(t: float, u: np.ndarray) -> np.ndarray:
            A, B = u[:2]
            paired = 1.25e-7 * np.exp(-fading * t) * pairing * np.array([A * B, A * A, B * B])
            entering, leaving = inwards * u[2:5], outwards * u[5:]
            freed = leaving * 0.45 / 1.4 - paired
            monomers = freed[0] + 2 * freed[1:]
            return np.concatenate([monomers, paired - entering, entering * 1.4 / 0.45 - leaving])

        u0 = [207.6 * 0.693, 207.6 * 0.307, *[0] * 6]
        u = integrate.solve_ivp(rate, (0, times[-1]), u0, "LSODA", times, rtol=1e-8, atol=1e-8).y
        return np.array([own - observed[n] for n, own in boehm.observables(*u[:5]).items()])

    def residuals(logs: np.ndarray) -> np.ndarray:
        each = misfits(logs)
        levels = each.std(axis=1, mean=np.zeros((3, 1)), keepdims=True)
        return (each / levels).ravel() * np.exp(np.log(levels).mean())

    try:
        found = optimize.least_squares(
            residuals, start, bounds=np.log(boehm.BOUNDS), diff_step=1e-5
        )
    except ValueError:  # The solver gave up.
        return np.inf
    return 24 * (np.log(2 * np.pi * np.mean(found.fun**2)) + 1)


def starts() -> Iterator[list[str]]:
    logs = np.random.default_rng(0).uniform(*np.log(boehm.BOUNDS), (_STARTS, len(boehm.RATES)))
    each = [dict(zip(boehm.RATES, np.exp(own), strict=True)) for own in logs]
    quick = {"rtol": 1e-5, "method": "stiff", "follow_derivatives": False}
    for label, options in {"by default": {}, "with steps for the state alone": quick}.items():
        inference = boehm.inference(each, **options)
        seconds = []
        for _ in range(2):
            began = time.perf_counter()
            found = inference.fit().measured
            seconds.append(duration(time.perf_counter() - began))
        best = f"{found['negative_log_likelihood']:.3f}"
        yield [f"jufdm, {label}", best, str(found["starts_that_agree"]), " / ".join(seconds)]
    began = time.perf_counter()
    ends = np.array([_by_scipy(own) for own in logs])
    count = np.sum(ends < ends.min() + 0.05)
    yield ["SciPy", f"{ends.min():.3f}", str(count), duration(time.perf_counter() - began)]


def main() -> None:
    tables = {
        fields: ["unknowns", "rms error", "worst node", "band holds", "time", "peak memory"],
        starts: [
            "fitted by",
            "best -log likelihood",
            f"of {_STARTS} starts reach it",
            "first / later call",
        ],
        coverage: ["noise", "interval holds D", "interval holds the decay rate"],
    }
    for rows, header in tables.items():
        if rows.__name__ in (sys.argv[1:] or rows.__name__):
            record_table(header, rows())


if __name__ == "__main__":
    main()
