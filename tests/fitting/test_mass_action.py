"""Reactions between molecules, against SciPy on equations that are written out by hand."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from checks import holds, value
from scipy.integrate import solve_ivp

import fitting
import jufdm
from fitting import Flux, InputError, Network

TIMES = np.linspace(0, 4, 9)
BINDING = Network(
    {"A": "D", "B": 0, "C": 0},
    {"A + B <-> C": ("k_on", "k_off")},
    fluorescent=["A", "C"],
    start={"A": 2.0, "B": 1.0},
)
TRUTH = {"D": 5.0, "k_on": 1.0, "k_off": 0.3}


def integrated(rate, start, times=TIMES):
    return solve_ivp(rate, (0, times[-1]), start, "LSODA", times, rtol=1e-10, atol=1e-13).y


def test_every_kind_of_arrow_follows_its_equations():
    network = Network(
        dict.fromkeys("abcd", 0),
        {
            "a + b <-> c": ("k", 0.4),
            "2 a -> d": 0.3,
            "d + b -> d + 3 a": lambda c: 0.1 / (1 + c),
            "-> b": lambda t: 1 + jnp.sin(3 * t),
            "c ->": Flux(lambda c, V: V * c / (0.2 + c)),
        },
        start={"a": 2.0, "b": "b0"},
    )

    def rate(t, u):
        a, b, c, d = u
        bind, pair, split = 1.5 * a * b - 0.4 * c, 0.3 * a**2, 0.1 / (1 + c) * d * b
        made, lost = 1 + np.sin(3 * t), 0.7 * c / (0.2 + c)
        return [3 * split - bind - 2 * pair, made - bind - split, bind - lost, pair]

    found = network.solve(TIMES, values={"k": 1.5, "V": 0.7, "b0": 0.5})
    expected = integrated(rate, [2, 0.5, 0, 0])
    np.testing.assert_allclose([found[name] for name in "abcd"], expected, atol=1e-6)


def test_it_is_compiled_mapped_and_differentiated(x64):
    pair = Network({"a": 0, "d": 0}, {"2 a -> d": "k"}, start={"a": 1.0})
    k = jnp.array([0.2, 0.5, 3.0])

    def left(k):
        return pair.solve([2.0], values={"k": k}, rtol=1e-8)["a"][0]

    found, slope = jax.jit(jax.vmap(jax.value_and_grad(left)))(k)
    np.testing.assert_allclose(found, 1 / (1 + 4 * k), rtol=1e-6)
    np.testing.assert_allclose(slope, -4 / (1 + 4 * k) ** 2, rtol=1e-5)


def test_on_a_grid_each_species_moves_with_its_own_D():
    op = jufdm.fdm(jufdm.Line(np.pi, 101))
    network = Network({"a": "D", "b": 0}, {"a -> b": "k"})
    wave = np.cos(op.grid.x)
    found = network.solve([1.0], op, {"D": 0.7, "k": 0.5}, start={"a": 1 + wave}, rtol=1e-6)
    made = 1 - np.exp(-0.5) + wave * 0.5 / 1.2 * (1 - np.exp(-1.2))
    np.testing.assert_allclose(found["a"][0], np.exp(-0.5) + wave * np.exp(-1.2), atol=2e-4)
    np.testing.assert_allclose(found["b"][0], made, atol=2e-4)


@pytest.mark.parametrize("rate", ["t", lambda t: t])
def test_a_parameter_may_still_be_named_t(rate):
    network = Network({"a": 0}, {"a ->": rate}, start={"a": 1.0})
    assert network.solve([2.0], values={"t": 0.5})["a"][0] == pytest.approx(np.exp(-1))


def test_the_conserved_totals_are_shown():
    assert {"conserved: A + C", "conserved: B + C"} <= set(repr(BINDING).splitlines())
    assert "conserved: a + 2 d" in repr(Network({"a": 0, "d": 0}, {"2 a <-> d": (1, 1)}))


def doubled_binding(u):
    """A and C, each as lit and dark, and B."""
    lit, dark, lit_bound, dark_bound, B = u
    first, second = lit * B - 0.3 * lit_bound, dark * B - 0.3 * dark_bound
    return jnp.array([-first, -second, first, second, -first - second])


def doubled_dimer(u):
    """The monomer lit and dark, and the dimer with two, one and no lit halves."""
    lit, dark, both, one, none = u
    pure, mixed = lit**2 - 0.3 * both, 2 * lit * dark - 0.3 * one
    unlit = dark**2 - 0.3 * none
    return jnp.array([-2 * pure - mixed, -2 * unlit - mixed, pure, mixed, unlit])


@pytest.mark.parametrize("is_dimer", [False, True])
def test_a_bleach_matches_a_simulation_of_lit_and_dark_forms(is_dimer, x64):
    op = jufdm.ufdm(jufdm.Ring(12.0, 60))
    kept = 1 - 0.8 * np.exp(-2 * np.asarray(op.grid.r) ** 2)
    lost = 1 - kept
    if is_dimer:
        network = Network({"A": "D", "C": 0}, {"2 A <-> C": ("k_on", "k_off")}, start={"A": 2.0})
        A = max(np.roots([2 / 0.3, 1, -2]))
        C = A**2 / 0.3
        u0 = [A * kept, A * lost, C * kept**2, 2 * C * kept * lost, C * lost**2]
        rate, brightness = doubled_dimer, [1, 0, 2, 1, 0]
    else:
        network = BINDING
        C = min(np.roots([1, -3.3, 2]))
        u0 = [(2 - C) * kept, (2 - C) * lost, C * kept, C * lost, (1 - C) + 0 * kept]
        rate, brightness = doubled_binding, [1, 0, 1, 0, 0]
    D = jnp.array([5.0, 5, 0, 0, 0])
    forms = jufdm.solve(op, jnp.array(u0), D, TIMES, rate, rtol=1e-7)
    expected = np.einsum("s,tsn->tn", brightness, forms)
    found = network.bleach(op, TRUTH, TIMES, depth=lost, rtol=1e-7)
    np.testing.assert_allclose(found, expected, atol=2e-5)


def test_a_recovery_is_that_of_the_binding_model_with_the_free_sites():
    t = np.arange(-5, 200) * 0.1
    free_sites = 1 - min(np.roots([1, -3.3, 2]))
    expected = fitting.simulate(t, model="binding", D=5, k_on=free_sites, k_off=0.3, radius=1)
    found = fitting.simulate(t, model=BINDING, **TRUTH, radius=1)
    np.testing.assert_allclose(found, expected, atol=1e-5)


@pytest.mark.slow
def test_a_frap_gives_back_D_and_both_rates():
    t = np.arange(-10, 600) * 0.05
    curves = [
        fitting.simulate(t, model=BINDING, **TRUTH, radius=1, noise=0.002, seed=seed)
        for seed in range(20)
    ]
    fits = [fitting.fit_curve(t, y, model=BINDING, radius=1) for y in curves]
    for name, true in TRUTH.items():
        assert np.median([value(fit, name) for fit in fits]) == pytest.approx(true, rel=0.05)
        assert sum(holds(fit, true, name) for fit in fits) >= 17


def test_a_label_whose_way_is_open_is_asked_for():
    both = Network(dict.fromkeys("ABC", 1.0), {"A + B <-> C": (1, 1)}, start={"A": 2, "B": 1})
    with pytest.raises(InputError, match="Name in fluorescent only"):
        fitting.simulate(TIMES, model=both, radius=1)


def test_a_file_holds_mass_action_and_a_start(tmp_path):
    path = tmp_path / "binding.toml"
    path.write_text(
        'fluorescent = ["A", "C"]\n[species]\nA = "D"\nB = 0\nC = 0\n'
        '[reactions]\n"A + B <-> C" = ["k_on", "k_off"]\n[start]\nA = 2\nB = 1\n'
    )
    found, expected = (fitting.simulate(TIMES, model=m, **TRUTH, radius=1) for m in (path, BINDING))
    np.testing.assert_allclose(found, expected)
