"""Models of our own writing, against closed forms, and the published ones in `../shared`."""

import importlib.util
import math

import jax
import jax.numpy as jnp
import libsbml
import numpy as np
import pytest

import jufdm
from fitting import InputError, Network, simulate

TIMES = np.linspace(0, 2, 5)


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def written(folder, law="k * S * cell", *, level=3, first="", rules="", last="", P_in="cell"):
    """S turns into two P, from 3 units of substance in a volume of 2."""
    version, space = {2: (4, "level2/version4"), 3: (1, "level3/version1/core")}[level]
    flags = 'hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"'
    fixed = ' constant="true"' * (level == 3)
    local = {2: "Parameter", 3: "LocalParameter"}[level]
    path = folder / "model.xml"
    path.write_text(f"""<?xml version="1.0" encoding="UTF-8"?>
    <sbml xmlns="http://www.sbml.org/sbml/{space}" level="{level}" version="{version}">
    <model>{first}
      <listOfCompartments>
        <compartment id="cell" size="2" constant="true"/>
        <compartment id="nucleus" size="0.5" constant="true"/>
      </listOfCompartments>
      <listOfSpecies>
        <species id="S" compartment="cell" initialAmount="3" {flags}/>
        <species id="P" compartment="{P_in}" initialConcentration="0" {flags}/>
      </listOfSpecies>
      <listOfParameters>
        <parameter id="k" value="0.7" constant="true"/>
        <parameter id="y" value="1" constant="false"/>
      </listOfParameters>{rules}
      <listOfReactions><reaction id="split" reversible="false" fast="false">
        <listOfReactants><speciesReference species="S" stoichiometry="1"{fixed}/></listOfReactants>
        <listOfProducts><speciesReference species="P" stoichiometry="2"{fixed}/></listOfProducts>
        <kineticLaw>{mathml(law)}
          <listOf{local}s><{local[0].lower()}{local[1:]} id="own" value="0.2"/></listOf{local}s>
        </kineticLaw>
      </reaction></listOfReactions>{last}
    </model></sbml>""")
    return path


def rule(kind, formula, variable=' variable="y"'):
    return f"<listOfRules><{kind}Rule{variable}>{mathml(formula)}</{kind}Rule></listOfRules>"


def function(formula):
    own = f'<functionDefinition id="f">{mathml(formula)}</functionDefinition>'
    return f"<listOfFunctionDefinitions>{own}</listOfFunctionDefinitions>"


@pytest.mark.parametrize(
    ("options", "exponent"),
    [
        ({}, 0.7 * TIMES),
        ({"level": 2}, 0.7 * TIMES),
        ({"law": "k * S"}, 0.35 * TIMES),
        ({"law": "own * S * cell"}, 0.2 * TIMES),
        ({"law": "own * S * cell", "level": 2}, 0.2 * TIMES),
        ({"law": "f(S, k) * cell", "first": function("lambda(k, S, k * S^2)")}, 0.49 * TIMES),
        ({"law": "piecewise(S, time > 0.8, 0) * cell"}, (TIMES - 0.8).clip(0)),
        ({"law": "y * S * cell", "rules": rule("assignment", "2 * time")}, TIMES**2),
        ({"law": "y * S * cell", "rules": rule("rate", "-y")}, 1 - np.exp(-TIMES)),
    ],
)
def test_a_model_follows_its_closed_form(options, exponent, tmp_path):
    found = Network.from_sbml(written(tmp_path, **options)).solve(TIMES)
    np.testing.assert_allclose(found["S"], 1.5 * np.exp(-exponent), rtol=1e-6)
    np.testing.assert_allclose(found["P"], 3 * (1 - np.exp(-exponent)), atol=1e-6)


def test_a_value_reaches_the_start_that_is_assigned_from_it(tmp_path, x64):
    own = f'<initialAssignment symbol="S">{mathml("k^2")}</initialAssignment>'
    rules = f"<listOfInitialAssignments>{own}</listOfInitialAssignments>"
    network = Network.from_sbml(written(tmp_path, rules=rules))
    assert network.values.items() >= {"k": 0.7, "split.own": 0.2}.items()
    slope = jax.grad(lambda k: network.solve([1.0], values={"k": k})["S"][0])(0.5)
    assert slope == pytest.approx((1 - 0.25) * math.exp(-0.5), rel=1e-6)


def test_on_a_grid_only_the_named_species_move(tmp_path):
    op = jufdm.fdm(jufdm.Line(np.pi, 101))
    wave = np.cos(op.grid.x)
    network = Network.from_sbml(written(tmp_path), D={"S": 0.5})
    found = network.solve([1.0], op, start={"S": 1 + wave}, rtol=1e-6)
    made = 2 * (1 - math.exp(-0.7) + wave * 0.7 / 1.2 * (1 - math.exp(-1.2)))
    np.testing.assert_allclose(found["P"][0], made, atol=2e-4)


def test_two_compartments_are_solved_well_mixed_and_not_on_one_grid(tmp_path):
    network = Network.from_sbml(written(tmp_path, P_in="nucleus"))
    np.testing.assert_allclose(
        network.solve(TIMES, rtol=1e-8)["P"], 12 * -np.expm1(-0.7 * TIMES), atol=1e-6
    )
    with pytest.raises(InputError, match="several compartments"):
        network.solve(TIMES, jufdm.fdm(jufdm.Line(1.0, 5)))
    with pytest.raises(InputError, match="cannot be bleached"):
        simulate(TIMES, model=network, radius=1)


EVENT = f"""<listOfEvents><event useValuesFromTriggerTime="true">
<trigger initialValue="true" persistent="true">{mathml("time > 1")}</trigger>
</event></listOfEvents>"""


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"last": EVENT}, "events"),
        ({"law": "delay(S, 1)"}, "delay"),
        ({"rules": rule("algebraic", "y - S", "")}, "algebraic rules"),
        ({"law": "unknown * S"}, "reads unknown"),
        ({"law": "y", "rules": rule("assignment", "y + 1")}, "in a circle"),
        ({"law": "f(S)", "first": function("lambda(a, b, a * b)")}, "takes 2 arguments"),
    ],
)
def test_what_is_not_solved_is_refused_by_name(options, words, tmp_path):
    with pytest.raises(InputError, match=f"model.xml: .*{words}"):
        Network.from_sbml(written(tmp_path, **options))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text[:400], "not well-formed"),
        (lambda text: "<html/>", "not valid SBML"),
        (lambda text: text + " " * 2**25, "up to 20 MB"),
        (lambda text: "<a>" * 10**5 + "</a>" * 10**5, "nested"),
        (lambda text: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
    ],
)
def test_a_malformed_or_oversized_file_is_refused(spoil, words, tmp_path):
    path = written(tmp_path)
    path.write_text(spoil(path.read_text()))
    with pytest.raises(InputError, match=words):
        Network.from_sbml(path)


def test_without_the_library_the_extra_is_named(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[sbml\]"):
        Network.from_sbml("model.xml")


@pytest.mark.slow
def test_boehms_model_gives_its_published_simulation(shared, x64):
    from benchmarks import boehm

    found = boehm.simulation()(**jax.tree.map(jnp.asarray, boehm.published()))
    for name, expected in boehm.table("simulatedData", "simulation").items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-4, atol=1e-4)
