"""Parse the arguments, and turn a refusal into one line and exit status 2."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import jax
from cyclopts import App, CycloptsError, Parameter

from jufdm import __version__

from .._errors import InputError
from . import commands

app = App(
    name="jufdm",
    help="Diffusion coefficients from FRAP, by a differentiable reaction-diffusion solver.",
    version=__version__,
    default_parameter=Parameter(negative=(), show_default=None),
    result_action="return_value",
    exit_on_error=False,
    print_error=False,
    suppress_keyboard_interrupt=False,
)
for command in (commands.demo, commands.fit, commands.simulate, commands.plan, commands.paper):
    app.command(command)


def run(arguments: Sequence[str]) -> int:
    try:
        # The parser takes a lone dash for an option, and this spelling for the same path.
        return app(["./-" if word == "-" else word for word in arguments]) or 0
    except (InputError, CycloptsError) as error:
        commands.say(f"jufdm: {' '.join(str(error).split())}")
        return 2
    except KeyboardInterrupt:
        commands.say("Interrupted. With the same --out, a batch goes on where it stopped.")
        return 130


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console with an old code page has no t½, and that must not cost the result.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    warnings.showwarning = lambda message, *_, **__: commands.say(f"jufdm: warning: {message}")
    _keep_compilations()
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    sys.exit(status)


def _keep_compilations() -> None:
    """Compiling is most of a short run, so the command keeps JAX's cache between runs."""
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    try:
        folder = (Path(home) if home else Path.home() / ".cache") / "jufdm"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        # In the environment too, for the processes of --jobs.
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0.2"
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)
