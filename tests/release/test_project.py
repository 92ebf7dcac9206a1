"""The layout, and everything that the manual tells a reader to run."""

import ast
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import jufdm
from fitting._choices import KINETIC_MODELS
from fitting._cli.app import app
from fitting._models.kinetics import BUILT_IN
from fitting._results import catalogue

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# Each part of `fitting` may import only those before it.
PARTS = (
    "_choices _options _errors _labels _arrays _algebra _precision _compile_cache _keywords "
    "_bleach _optimise _results _events _measure _models _settings _judge _groups _report _read "
    "_design _projects _curves _inference _movies _batch _preview _studies _paper _app _cli"
)


def python(code, folder=None):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_changes_nothing_and_the_solver_stands_alone():
    python(
        "import sys, jax; before = dict(jax.config.values); import jufdm\n"
        "assert 'fitting' not in sys.modules\n"
        "from fitting import *\n"
        "assert before.items() <= jax.config.values.items() and 'matplotlib' not in sys.modules"
    )
    for path in ROOT.glob("jufdm/*.py"):
        assert not re.search(r"(import|from) fitting", path.read_text("utf-8"))


@pytest.mark.parametrize(
    "words", ["--help", "--help-all", "fit --help", "fit --help-all", "fit cell.csv --radios 1"]
)
def test_help_and_slips_wait_for_no_numerics(words):
    python(
        f"import sys; from fitting._cli.app import run; run({words.split()})\n"
        "assert not {'jax', 'numpy'} & sys.modules.keys()"
    )


def test_each_model_is_named_as_its_file():
    assert set(KINETIC_MODELS) == set(BUILT_IN)


def test_imports_point_one_way():
    order = PARTS.split()
    for path in set(ROOT.glob("fitting/**/*.py")) - {ROOT / "fitting/__init__.py"}:
        parts = path.relative_to(ROOT / "fitting").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                target = node.module.split(".")[0]
                # A result loads the report only when it is asked to show itself.
                shows_itself = (parts[0], node.module) == ("_results", "_report.showing")
                assert (shows_itself and node.col_offset) or order.index(target) < order.index(
                    parts[0]
                ), path


def test_no_two_modules_or_classes_share_a_name():
    paths = [p for package in ("jufdm", "fitting") for p in ROOT.glob(f"{package}/**/*.py")]
    modules = [p.stem for p in paths if p.stem != "__init__"]
    classes = [
        (path.relative_to(ROOT).parts[0], name)
        for path in paths
        for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M)
    ]
    for names in (modules, classes):
        assert [name for name, count in Counter(names).items() if count > 1] == []


@pytest.mark.slow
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
    commands = ("app", "demo", "fit", "simulate", "plan", "paper")
    flags = {
        n
        for c in commands
        for flag in app[c].assemble_argument_collection(default_parameter=app.default_parameter)
        for n in flag.names
    }
    assert set(re.findall(r"(?<![\w-])--[a-zA-Z][\w-]*", text)) <= flags | {
        "--help",
        "--help-all",
        "--from",
    }  # uv's.


def faults_of_markdown(text):
    """What an editor's typography or a slip breaks with no other sign."""
    prose = re.sub(r"```.*?```", "", text, flags=re.S)
    yield from re.findall(r"(?<![\w)])[−–—]{2,}.*|[−–—]-.*|-[−–—].*|python [−–—]m.*", text)
    for table in re.findall(r"(?:^\|.*\n)+", prose, re.M):
        rows = [re.split(r"(?<!\\)\|", line)[1:-1] for line in table.splitlines()]
        is_ruled = len(rows) > 2 and all(re.fullmatch(r" *:?-+:? *", cell) for cell in rows[1])
        if not is_ruled or len(set(map(len, rows))) > 1:
            yield table.partition("\n")[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_tables_and_flags_render(page):
    assert list(faults_of_markdown(page.read_text("utf-8"))) == []


@pytest.mark.parametrize(
    "text", ["| a |\n| − |\n| 1 |\n", "| a |\n| --- |\n| 1 | 2 |\n", "`−−radius`", "python −m x"]
)
def test_a_broken_table_or_flag_is_seen(text):
    assert list(faults_of_markdown(text))


def test_the_manual_lists_the_catalogue_of_warnings():
    sections = (ROOT / "docs/warnings.md").read_text("utf-8").split("\n## ")[1:]
    listed = {
        (section.partition("\n")[0], *row)
        for section in sections
        for row in re.findall(r"^\| `(\w+)` \| (.*) \|$", section, re.M)
    }
    assert listed == {(entry.topic, entry.code, entry.meaning) for entry in catalogue.ENTRIES}


def test_warnings_are_worded_and_results_built_in_one_place_each():
    sources = {p.name: p.read_text("utf-8") for p in ROOT.glob("fitting/**/*.py")}

    def files_with(pattern):
        return {name for name, text in sources.items() if re.search(pattern, text)}

    assert files_with(r"\bNotice\(") == {"catalogue.py", "serialise.py"}
    assert files_with(r"\bFit\(") == {"build.py"}
    for name, entry in vars(catalogue).items():
        if isinstance(entry, catalogue.Entry):
            assert files_with(rf"\b{name}\b") > {"catalogue.py"}, f"{name} is never given"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
@pytest.mark.takes_minutes
def test_notebook_runs_and_is_stored_with_its_plots(path, monkeypatch):
    def plots(notebook):
        outputs = [o for cell in notebook.cells for o in cell.get("outputs", [])]
        return sum("image/png" in output.get("data", {}) for output in outputs)

    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, 4)
    stored = plots(notebook)
    # After a widget, nbclient sometimes sees the kernel's reply only once its time is up.
    client = NotebookClient(
        notebook, timeout_func=lambda cell: 120 if "interactive(" in cell.source else 600
    )
    assert plots(client.execute()) == stored > 0


def test_the_command_survives_a_users_own_fitting_py(tmp_path):
    (tmp_path / "fitting.py").write_text("raise SystemExit('mine')")
    command = [Path(sys.executable).with_name("jufdm"), "--version"]
    own = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    done = subprocess.run(command, capture_output=True, text=True, **own)
    assert done.stdout.strip() == jufdm.__version__


def test_the_citation_is_of_this_version():
    assert f"\nversion: {jufdm.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
