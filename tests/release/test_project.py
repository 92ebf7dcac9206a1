"""The layout, and everything that the manual tells a reader to run."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from fitting._cli.app import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# Each part of `fitting` may import only those before it.
STAGES = "_errors _version _settings _result _measure _read _model _optimise _infer _study"
STAGES += " _report _api _paper _cli"


def python(code, folder=None):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_changes_nothing_and_the_solver_stands_alone():
    python(
        "import sys, jax; before = dict(jax.config.values); import jufdm\n"
        "assert 'fitting' not in sys.modules\n"
        "import fitting\n"
        "assert before.items() <= jax.config.values.items() and 'matplotlib' not in sys.modules"
    )
    for path in ROOT.glob("jufdm/*.py"):
        assert not re.search(r"(import|from) fitting", path.read_text("utf-8"))


def test_imports_point_one_way():
    order = STAGES.split()
    for path in ROOT.glob("fitting/*/**/*.py"):
        parts = path.relative_to(ROOT / "fitting").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                assert order.index(node.module.split(".")[0]) < order.index(parts[0]), path


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_python_examples_run(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)
    printed = python("import matplotlib; matplotlib.use('agg')\n" + "\n".join(blocks), tmp_path)
    assert "Failed" not in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_and_flags_exist(page):
    text = page.read_text("utf-8")
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    commands = ("demo", "fit", "simulate", "plan", "paper")
    flags = {
        n
        for c in commands
        for flag in app[c].assemble_argument_collection(default_parameter=app.default_parameter)
        for n in flag.names
    }
    assert set(re.findall(r"(?<![\w-])--[a-zA-Z][\w-]*", text)) <= flags | {"--help"}


def test_every_warning_code_is_in_the_manual():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("fitting/**/*.py"))
    listed = (ROOT / "docs/warnings.md").read_text("utf-8")
    found = set(re.findall(r'Notice\(\s*"(\w+)"', source))
    assert found == set(re.findall(r"^\| `(\w+)`", listed, re.M))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
def test_notebook_runs_and_is_stored_with_its_plots(path, monkeypatch):
    def plots(notebook):
        outputs = [o for cell in notebook.cells for o in cell.get("outputs", [])]
        return sum("image/png" in output.get("data", {}) for output in outputs)

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, 4)
    stored = plots(notebook)
    assert plots(NotebookClient(notebook, timeout=600).execute()) == stored > 0
