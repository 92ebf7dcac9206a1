import numpy as np
import pytest
from derivatives import orders
from scipy.integrate import quad

import jufdm

RING, SQUARE = jufdm.Ring(12.0, 120), jufdm.Square(12.0, 120)
OPERATORS = {
    "line": jufdm.fdm(RING),
    "square": jufdm.fdm(SQUARE),
    **{name: jufdm.ufdm(RING, geometry=name) for name in ("plane", "sphere", "ball")},
}


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("line", 12),
        ("square", 144),
        ("plane", 36 * np.pi),
        ("sphere", 144 / np.pi),
        ("ball", 288 * np.pi),
    ],
)
def test_mass_weights_add_up_to_the_compartment(name, size):
    assert jufdm.mass_weights(OPERATORS[name]).sum() == pytest.approx(size)


@pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])
@pytest.mark.parametrize("name", ["line", "square"])
def test_the_fdm_conserves_mass_exactly(stepper, name):
    op = OPERATORS[name]
    u0 = np.random.default_rng(0).random(op.grid.shape)
    weights = jufdm.mass_weights(op)
    mass = jufdm.rollout(stepper(op, 0.1, 0.01), u0, 200, observe=lambda u: (weights * u).sum())
    np.testing.assert_allclose(mass, mass[0], rtol=1e-12)


@pytest.mark.parametrize("geometry", ["plane", "sphere", "ball"])
@pytest.mark.parametrize(("points", "dy"), [(16, 1), (120, 0.3), (120, 4), (600, 1), (600, 40)])
def test_the_ufdm_conserves_mass_to_rounding(geometry, points, dy):
    ring = jufdm.Ring(12.0, points)
    op = jufdm.ufdm(ring, dy * ring.dx, geometry=geometry)
    weights = jufdm.mass_weights(op)
    rate = op(np.cos(50 * ring.r**2))
    assert abs(weights @ rate) < 1e-13 * (weights @ abs(rate))


@pytest.mark.parametrize(
    ("geometry", "shell"),
    [
        ("plane", lambda r: 2 * np.pi * r),
        ("sphere", lambda r: 12 * np.sin(r * np.pi / 6)),
        ("ball", lambda r: 4 * np.pi * r**2),
    ],
)
def test_the_conserved_mass_is_the_true_one_to_second_order(geometry, shell):
    exact = quad(lambda r: shell(r) * np.exp(-(r**2)), 0, 6)[0]
    rings = [jufdm.Ring(12.0, points) for points in (120, 240, 480)]
    masses = [
        jufdm.mass_weights(jufdm.ufdm(r, geometry=geometry)) @ np.exp(-(r.x**2)) for r in rings
    ]
    assert masses[0] == pytest.approx(exact, rel=1e-2)
    assert orders(np.array(masses) - exact) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("radius", [2.0, 3.33])
@pytest.mark.parametrize("name", OPERATORS)
def test_region_means_match_their_integrals(name, radius):
    op = OPERATORS[name]
    r = np.linspace(0, radius, 10_001)
    shell = {"line": r**0, "sphere": np.sin(r * np.pi / 6), "ball": r**2}.get(name, r)
    expected = np.trapezoid(shell * np.cos(r / 2), r) / np.trapezoid(shell, r)
    weights = jufdm.region_weights(op, radius)
    assert weights.min() >= 0
    assert (weights * np.cos(op.grid.r / 2)).sum() == pytest.approx(expected, rel=1e-3)


def test_a_sphere_is_matched_by_its_area():
    ring = jufdm.Ring.from_area(144.0, 100, geometry="sphere")
    op = jufdm.ufdm(ring, geometry="sphere")
    assert jufdm.mass_weights(op).sum() == pytest.approx(144)


def test_lift_restores_the_picture(peak):
    pictures = jufdm.lift(RING, np.stack([peak, 1 - peak]))
    np.testing.assert_allclose(pictures[0], np.exp(-(SQUARE.r**2)), atol=3e-3)
    np.testing.assert_allclose(pictures[1, RING.centre], 1 - peak, atol=1e-12)
    assert jufdm.lift(RING, peak, jufdm.Square(30.0, 10)).shape == (10, 10)


def test_a_region_must_fit():
    with pytest.raises(ValueError, match="largest radius is 6"):
        jufdm.region_weights(OPERATORS["plane"], 7.0)
