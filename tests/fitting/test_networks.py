"""Schemes with constant rates."""

import json
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import schemes
from checks import codes, holds, value
from schemes import CYCLE, CYCLE_TRUTH
from scipy import linalg

import fitting
import jufdm
from fitting import InputError, Network
from fitting._models.kinetics import BUILT_IN

T = np.arange(-10, 300) * 0.1
CELL = {"radius": 1.0, "cell_radius": 8.0}
BINDING = Network({"free": "D", "bound": 0}, {"free <-> bound": ("k_on", "k_off")})
CYCLE_FILE = """
[species]
free = "D"
loose = 0
tight = 0

[reactions]
"free -> loose" = "k1"
"loose -> tight" = "k2"
"tight -> free" = "k3"
"""


def message(fit, code="combination"):
    return " ".join(warning.message for warning in fit.warnings if warning.code == code)


def by_expm(K, D, steady, seen, eigenvalues, times):
    start = np.multiply(seen, steady) / np.dot(seen, steady)
    return [
        [seen @ linalg.expm((K - own * np.diag(D)) * t) @ start for own in eigenvalues]
        for t in times
    ]


def ring_of(count, rate):
    names = [f"s{k}" for k in range(count)]
    arrows = {f"{a} -> {b}": rate for a, b in zip(names, np.roll(names, -1), strict=True)}
    network = Network(dict.fromkeys(names, 0) | {"s0": 2.0}, arrows, fluorescent=["s1"])
    K = rate * (np.roll(np.eye(count), 1, axis=0) - np.eye(count))
    return network, K, 2 * np.eye(count)[0], np.ones(count), np.eye(count)[1]


MATURING = Network(
    {"dark": 3.0, "ripe": 3.0, "bound": 0.1},
    {"-> dark": 2, "dark -> ripe": 0.5, "ripe <-> bound": (4, 1), "ripe ->": 0.2, "bound ->": 0.1},
    fluorescent=["ripe", "bound"],
)
MATURING_K = np.array([[-0.5, 0, 0], [0.5, -4.2, 1], [0, 4, -1.1]])
MATURING_STEADY = np.linalg.solve(MATURING_K, [-2, 0, 0])


@pytest.mark.parametrize(
    ("network", "K", "D", "steady", "seen"),
    [
        ring_of(3, 1.0),  # Its equal rates give a matrix with too few eigenvectors.
        ring_of(8, 5.0),  # Its signal swings.
        (MATURING, MATURING_K, [3, 3, 0.1], MATURING_STEADY, np.array([0, 1, 1])),
    ],
    ids=["equal rates", "long cycle", "synthesis and a dark state"],
)
def test_a_mode_decays_as_the_matrix_exponential_says(x64, network, K, D, steady, seen):
    eigenvalues, times = np.array([0, 1e-3, 1, 50]), np.append(0, np.geomspace(1e-9, 1e3, 40))
    found = network.decay({}, eigenvalues, times[:, None])
    np.testing.assert_allclose(found, by_expm(K, D, steady, seen, eigenvalues, times), atol=2e-8)


@pytest.mark.parametrize("rates", [(1.0, 0.3), (1e9, 1e-6), (1e-7, 1e8)])
def test_it_stays_exact_with_its_derivatives_however_stiff(x64, rates):
    eigenvalues, times = np.geomspace(1e-12, 1e12, 13), np.geomspace(1e-10, 1e19, 30)[:, None]

    def with_slopes(model):
        def left(logs):
            values = dict(zip(("D", "k_on", "k_off"), jnp.exp(logs), strict=True))
            return model.decay(values, eigenvalues, times)

        logs = np.log([0.01, *rates])
        return left(logs), jax.jacfwd(left)(logs)

    for own, closed in zip(with_slopes(BINDING), with_slopes(BUILT_IN["binding"]), strict=True):
        np.testing.assert_allclose(own, closed, atol=1e-7)


def test_the_ends_of_time_and_second_derivatives(x64):
    def left(k2, times):
        return CYCLE.decay(CYCLE_TRUTH | {"k2": k2}, np.array([1e-100, 0.7]), times[:, None])

    np.testing.assert_allclose(left(1.0, np.array([0, 1e87])), [[1, 1], [1, 0]], atol=1e-12)
    # At k2 = k3 two of the rates coincide.
    at = jax.jit(lambda k2: left(k2, np.array([2.0]))[0, 1])
    by_differences = (at(0.251) - 2 * at(0.25) + at(0.249)) / 1e-6
    assert float(jax.grad(jax.grad(at))(0.25)) == pytest.approx(float(by_differences), rel=1e-4)


def test_in_float32_a_curve_and_its_gradient_are_close_to_those_in_float64():
    def curve_and_slope():
        model = fitting.recovery_model(T[::10], model=CYCLE, radius=1.0)
        return jax.jvp(lambda k: model(**CYCLE_TRUTH | {"k3": k}), (0.25,), (1.0,))

    with jax.enable_x64(True):
        exact = np.array(curve_and_slope())
    np.testing.assert_allclose(curve_and_slope(), exact, atol=2e-4)


def test_a_cycle_comes_back_from_an_exact_curve_and_says_which_rates_can_be_swapped():
    fit = fitting.fit_curve(T, schemes.cycle_curve(T, **CYCLE_TRUTH), model=CYCLE, **CELL)
    found = [value(fit), value(fit, "k1"), *sorted(value(fit, n) for n in ("k2", "k3"))]
    assert found == pytest.approx([5, 1, 0.25, 1.5], rel=0.01)
    assert all(holds(fit, rate, name) for name in ("k2", "k3") for rate in (0.25, 1.5))
    assert codes(fit) == ["combination"]
    assert "shows loose alone" in message(fit)


def test_bounds_part_the_swapped_rates():
    y = schemes.cycle_curve(T, **CYCLE_TRUTH)
    fit = fitting.fit_curve(T, y, model=CYCLE, bounds={"k2": (0.6, None)}, **CELL)
    assert {name: value(fit, name) for name in CYCLE_TRUTH} == pytest.approx(CYCLE_TRUTH, rel=0.01)
    assert fit.parameters["k3"].high < 0.3
    assert not fit.warnings


def test_a_curve_that_is_far_from_finished_is_still_fitted():
    truth = {"D": 0.58, "k1": 2.6, "k2": 0.74, "k3": 0.09}
    y = fitting.simulate(T, model=CYCLE, **CELL, **truth)
    assert value(fitting.fit_curve(T, y, model=CYCLE, **CELL), "k1") == pytest.approx(2.6, rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_a_combination_is_named_with_an_interval_and_an_experiment(seed):
    y = schemes.cycle_curve(T, **CYCLE_TRUTH | {"k2": 40.0})
    y += 0.002 * np.random.default_rng(seed).standard_normal(len(T))
    text = message(fitting.fit_curve(T, y, model=CYCLE, **CELL))
    words = text.partition("the mean stay in loose and tight = ")[2].split()
    assert float(words[2].strip("(")) < 1 / 40 + 1 / 0.25 < float(words[4].strip(")."))
    assert "Use a label that shows loose alone" in text


def test_fast_exchange_gives_only_the_mean_D():
    y = schemes.cycle_curve(T, D=10, k1=3e3, k2=1e3, k3=500)
    y += 0.005 * np.random.default_rng(0).standard_normal(len(T))
    fit = fitting.fit_curve(T, y, model=CYCLE, **CELL)
    assert codes(fit)[0] == "effective_diffusion"
    assert holds(fit, 1.0, "D_effective")
    assert holds(fit, 10)


@pytest.mark.parametrize("whole_cell", [False, True])
def test_synthesis_and_a_dark_state_in_a_closed_cell(whole_cell):
    seen = np.array([0, 1, 1])
    problem = (MATURING_K, [3, 3, 0.1])
    y = schemes.by_bessel_series(T, *problem, 1.0, 3.0, seen, MATURING_STEADY)
    if whole_cell:
        left = np.ravel(by_expm(*problem, MATURING_STEADY, seen, [0], T.clip(0)))
        y /= 1 - 0.7 / 9 * left * (T >= 0)
    found = fitting.simulate(T, model=MATURING, radius=1, cell_radius=3, whole_cell=whole_cell)
    np.testing.assert_allclose(found, y, atol=3e-5)


def test_a_pool_has_mixed_by_the_first_frame_and_needs_no_radius():
    pool = Network({"free": math.inf, "bound": 0}, {"free <-> bound": (3, "k_off")})
    y = np.where(T < 0, 1, 1 - 0.7 * 3 / 3.5 * np.exp(-0.5 * T))
    np.testing.assert_allclose(fitting.simulate(T, model=pool, k_off=0.5), y, atol=1e-5)
    t_half = fitting.fit_curve(T, y, model=pool).derived["t_half"]
    assert t_half.value == pytest.approx(math.log(2) / 0.5, rel=1e-3)


def test_its_rate_and_steady_state_are_those_of_its_equations(x64):
    op = jufdm.fdm(jufdm.Ring(4.0, 8))
    u = np.random.default_rng(0).random((3, 8))
    made = np.array([[2], [0], [0]])
    np.testing.assert_allclose(MATURING.rate(op, {})(u), MATURING_K @ u + made)
    steady = MATURING.steady_state(op, {})
    np.testing.assert_allclose(steady[:, 0], MATURING_STEADY)
    np.testing.assert_allclose(MATURING.bleached_rate(op, {}, steady)(u), MATURING_K @ u)
    np.testing.assert_allclose(CYCLE.diffusivities(CYCLE_TRUTH), [5, 0, 0])


def test_it_prints_its_equations():
    assert repr(MATURING).splitlines() == [
        "∂dark/∂t = 3 ∇²dark + 2 - 0.5 dark",
        "∂ripe/∂t = 3 ∇²ripe + 0.5 dark + 1 bound - 4 ripe - 0.2 ripe",
        "∂bound/∂t = 0.1 ∇²bound + 4 ripe - 1 bound - 0.1 bound",
        "fluorescence = ripe + bound",
    ]
    assert r"k_{\mathrm{on}}\,\mathrm{free} - k_{\mathrm{off}}" in BINDING._repr_latex_()


PAIR = {"a": "D", "b": 0}
BOTH_WAYS = {"a -> b": "k1", "b -> a": "k2"}


@pytest.mark.parametrize(
    ("species", "reactions", "options", "words"),
    [
        ({"free": "D", "bound": 0}, {"free -> bonud": 1}, {}, "Did you mean 'bound'"),
        (PAIR, BOTH_WAYS, {"fluorescent": ["c"]}, "not among the species"),
        (PAIR, BOTH_WAYS, {"fluorescent": []}, "one species or more"),
        (PAIR, {"a -> b": -1, "b -> a": 1}, {}, "positive number, but got -1"),
        (PAIR, {"a -> b": "2*k", "b -> a": 1}, {}, "name or a positive number"),
        ({"a": -1.0}, {}, {}, "The D of a"),
        (PAIR, {"a + 0.5 b -> a": 1}, {}, "no species with a whole number"),
        (PAIR, {"a -> b -> a": 1}, {}, "one arrow between two states"),
        (PAIR, {"a <-> b": "k"}, {}, "two rates"),
        (PAIR, BOTH_WAYS | {"a->b": 1}, {}, "given twice"),
        (PAIR, {"a <-> b": ("D", 1)}, {}, "both a D and a rate"),
        (PAIR, {"a <-> b": ("b", 1)}, {}, "both a species and a parameter"),
        (PAIR, BOTH_WAYS, {"parameters": [fitting.Parameter("k3")]}, "no parameter 'k3'"),
    ],
)
def test_a_faulty_scheme_is_refused_with_its_remedy(species, reactions, options, words):
    with pytest.raises(InputError, match=words):
        Network(species, reactions, **options)


@pytest.mark.parametrize(
    ("reactions", "words"),
    [
        ({"a -> b": 1}, "a runs out. Add a way back, such as 'b -> a'"),
        ({"a <-> b": (1, 1), "-> a": 1}, "made and never removed"),
        ({"a <-> b": (1, 1), "b ->": 1}, "such as '-> b'"),
        ({}, "no arrows join a to b"),
        ({"a <-> b": (lambda b: b, 1)}, "Give start"),
        ({"a <-> b": (lambda t: 1 + t, 1)}, "reads the time"),
    ],
)
def test_a_scheme_with_no_steady_state_is_solved_and_not_bleached(reactions, words):
    network = Network(PAIR, reactions)
    assert network.solve([0.0], values={"D": 1}, start={"a": 2.0})["a"] == 2
    with pytest.raises(InputError, match=words):
        fitting.simulate(T, model=network, D=1, radius=1)
    with pytest.raises(InputError, match=words):
        fitting.fit_curve(T, fitting.simulate(T, D=1, radius=1), model=network, radius=1)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (CYCLE, CYCLE_TRUTH | {"k1": -1}, "k1.* must be a positive number"),
        (CYCLE, {"D": 1}, "needs a value for k1 and k2 and k3"),
        (Network(PAIR, {"a <-> b": ("depth", 1)}), {}, "already in use"),
        (Network({"a": 1.0}, {}), {"geometry": "droplet", "cell_radius": 2}, "has no D"),
    ],
)
def test_faulty_values_are_refused(model, options, words):
    with pytest.raises(InputError, match=words):
        fitting.simulate(T, model=model, radius=1, **options)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "cannot be read"),
        (b"\xff\xfe[\0", "not UTF-8"),
        (b"[species]\nfree = D", "is not TOML"),
        (b"free = 'D'", "has no species"),
        (b"[species]\na = 'D'\n[reaction]", "no entry 'reaction'"),
        (b"[species]\na = '__import__(1)'", "must be a parameter's name"),
        (CYCLE_FILE.encode() + b"fluorescent = ['tight']", "to the top"),
        (b"species = 3", "species takes a D"),
        (b"name = 3\n[species]\na = 'D'", "needs a name"),
    ],
)
def test_a_faulty_file_is_refused_by_the_command(command, tmp_path, content, words):
    if content is not None:
        (tmp_path / "s.toml").write_bytes(content)
    status, _, errors = command("simulate", "--model", tmp_path / "s.toml")
    assert status == 2
    assert words in errors


def test_a_scheme_file_is_kept_in_the_results_which_repeat_without_it(command, tmp_path):
    scheme, table, out = (tmp_path / name for name in ("binding.toml", "curve.csv", "out"))
    scheme.write_text(CYCLE_FILE, "utf-8-sig")
    cell = ("--model", scheme, "--radius", 1, "--cell-radius", 8)
    truth = ("--D", 5, "--values", "k1=1,k2=1.5,k3=0.25", "--frames", 300, "--frame-interval", 0.1)
    command("simulate", *cell, *truth, "--out", table)
    np.testing.assert_allclose(
        np.loadtxt(table, delimiter=",", skiprows=1)[:, 1],
        schemes.cycle_curve(T, **CYCLE_TRUTH),
        atol=3e-5,
    )
    status, text, _ = command("fit", table, *cell, "--json", "--out", out, "--no-figures")
    (stored,) = json.loads(text)["results"]
    assert (status, stored["model"]) == (0, "binding.toml")
    assert stored["settings"]["network"]["reactions"]["tight -> free"] == "k3"

    scheme.unlink()
    (again,) = fitting.fit_files(out / "results.json")
    assert value(again, "k1") == stored["parameters"]["k1"]["value"]
    assert "tight → free (k3)" in (out / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_written_out_binding_agrees_with_the_built_in_one_in_every_call():
    truth, noisy = {"D": 4.0, "k_on": 1.0, "k_off": 0.4}, {"noise": 0.005, "model": "binding"}
    Y = [fitting.simulate(T, radius=r, **truth, **noisy) for r in (1, 2)]
    droplet = {"geometry": "droplet", "cell_radius": 3, "permeability": 0.2}
    t, frames = schemes.sites_scene(4.0, 0.4, 2.5, foci=[(0, 0, 20, 1)])
    movie = schemes.cells.recorded(schemes.cells.in_pixels(frames))

    def figures(model):
        joint = fitting.fit_curves(T, Y, radius=[1, 2], model=model, share=True)[0]
        alone = fitting.fit_curve(T, Y[0], radius=1, model=model)
        of_movie = fitting.fit_movie(movie, t, pixel_size=0.2, model=model)
        assert {name: value(of_movie, name) for name in truth} == pytest.approx(truth, rel=0.05)
        curve = fitting.recovery_model(T, radius=1, model=model)
        plan = fitting.plan(
            model=model,
            radius=1,
            frames=40,
            frame_interval=0.5,
            noise=0.01,
            targets=["k_on"],
            **truth,
        )
        return [
            *(fit.parameters["k_on"].high for fit in (joint, alone, of_movie)),
            alone.derived["t_half"].value,
            fitting.input_sensitivity(fitting.Fit.from_json(alone.to_json())).exponents["radius"],
            fitting.information(curve, truth | {"radius": 1}, noise=0.01).errors["k_off"],
            fitting.simulate(T, model=model, **droplet, **truth)[100],
            plan.relative_error["D"],
            plan.recommendations[-1].gain,
        ]

    assert figures(BINDING) == pytest.approx(figures("binding"), rel=0.01)
