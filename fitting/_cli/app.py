"""Parse the arguments, and turn a refusal into one line and exit status 2."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Parameter

from jufdm import __version__

from .._compile_cache import heal_when_damaged, keep_compilations
from .._errors import InputError
from . import INTERRUPTED, commands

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
for name in ("app", "demo", "fit", "simulate", "plan", "paper"):
    app.command(getattr(commands, name))


def run(arguments: Sequence[str]) -> int:
    try:
        # The parser takes a lone dash for an option, and this spelling for the same path.
        return app(["./-" if word == "-" else word for word in arguments]) or 0
    except (InputError, CycloptsError) as error:
        commands.say(f"jufdm: {' '.join(str(error).split())}")
        return 2
    except KeyboardInterrupt:
        commands.say(INTERRUPTED)
        return 130


def run_process() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console with an old code page has no t½, and that must not cost the result.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    warnings.showwarning = lambda message, *_, **__: commands.say(f"jufdm: warning: {message}")
    keep_compilations()
    heal_when_damaged()
    # The helper process of --jobs would report the locks that Ctrl-C leaves it to remove.
    ignored = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, ignored))
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    sys.exit(status)
