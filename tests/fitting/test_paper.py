import json
import re
from pathlib import Path

import jax
import numpy as np
import pytest
from PIL import Image
from pulses import final_u1

import fitting
import jufdm
from fitting._paper import patterns


@pytest.mark.slow
def test_frap_table_of_fig_3():
    found = fitting.reproduce_paper(only="Fig. 3")
    _, t_halves, estimates = zip(*found.tables["fig3"][1:], strict=True)
    assert t_halves == pytest.approx([2.772, 2.625, 2.592, 5.960, 2.707], abs=5e-4)
    assert estimates == pytest.approx([0.1038, 0.1096, 0.1111, 0.0483, 0.1063], abs=5e-5)
    assert [claim.agrees for claim in found.claims] == [True] * 5


@pytest.mark.slow
def test_command_writes_what_was_asked_and_shows_a_disagreement(command, tmp_path):
    status, text, _ = command("paper", "--only", "fig2", "tableS3", "--out", tmp_path, "--json")
    document = json.loads(text)
    assert status == 0
    assert {path.name for path in tmp_path.iterdir()} == set(document["files"])
    assert Image.open(tmp_path / "fig2.png").width > 1000
    (edge,) = [c for c in document["claims"] if "late error" in c["what"]]
    assert not edge["agrees"]
    assert float(edge["ours"].split()[-1]) < 1e-8


def test_unknown_item(command, tmp_path):
    status, _, message = command("paper", "--only", "fig9", "--out", tmp_path)
    assert (status, "figS10" in message) == (2, True)


def test_uses_only_the_solvers_public_names():
    source = "".join(
        p.read_text("utf-8") for p in Path(fitting.__file__).parent.glob("_paper/*.py")
    )
    assert set(re.findall(r"\bjufdm\.(\w+)", source)) <= set(jufdm.__all__)


@pytest.mark.slow
@pytest.mark.takes_minutes
def test_whole_paper(tmp_path):
    """The 2D patterns are long runs, so their reference values are checked here too."""
    found = fitting.reproduce_paper(tmp_path)
    assert len(list(tmp_path.glob("fig*.png"))) == 13
    assert len(list(tmp_path.glob("table*.csv"))) == 4
    differing = {claim.item for claim in found.claims if not claim.agrees}
    assert differing == {"fig2", "figS10", "tableS2", "tableS3", "tableS4"}
    assert "--full" in repr(found)

    _, centres_in_2d, *_ = zip(*found.tables["fig4"][1:], strict=True)
    assert centres_in_2d == pytest.approx([17.96, 16.78, 15.73, 11.85], rel=0.01)
    (split_in_2d,) = [c.ours for c in found.claims if c.what.endswith("two peaks, 2D-FDM")]
    assert split_in_2d == "none"
    # A ring with the square's area follows the 2D pattern far better than one with its width.
    full = [patterns._run("2D-FDM", alpha, False).rows[-1, 0] for alpha in (0.5, 3.0)]
    with jax.enable_x64(True):
        same = final_u1(jufdm.ufdm(jufdm.Ring(12.0, 120)), (0.5, 3.0), 300, 4)
        matched = final_u1(jufdm.ufdm(jufdm.Ring(13.6, 136)), (0.5, 3.0), 300, 4)[:, 8:-8]
    assert np.mean((same - full) ** 2, 1) == pytest.approx([5.0, 4.4], abs=0.05)
    assert [f"{error:.1g}" for error in np.mean((matched - full) ** 2, 1)] == ["0.06", "0.2"]
