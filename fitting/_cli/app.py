"""Parse the arguments, and turn a refusal into one line and exit status 2."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

from cyclopts import App, CycloptsError, Group, Parameter

import fitting

from .._compile_cache import heal_when_damaged, keep_compilations
from .._errors import InputError
from . import INTERRUPTED, commands
from .messages import say
from .short_help import HELP_ALL, choose_help

_OBJECTS_BETWEEN_COLLECTIONS = 100_000

app = App(
    name="jufdm",
    help="Diffusion coefficients from FRAP, by a differentiable reaction-diffusion solver.",
    help_flags=("--help", "-h", HELP_ALL),
    version=lambda: fitting.__version__,
    default_parameter=Parameter(negative=(), show_default=None),
    result_action="return_value",
    exit_on_error=False,
    print_error=False,
    suppress_keyboard_interrupt=False,
)
for command in (commands.app, commands.demo, commands.paper):
    app.command(command)
app.command(commands.fit, group_parameters=Group("Output and running", sort_key=0))
# Their flags come from the models, which load JAX.
for name, summary in {
    "simulate": "Write a recovery curve that `jufdm fit` reads back.",
    "plan": "Predict the precision of an experiment, and recommend a better one.",
}.items():
    app.command(f"fitting._cli.simulating:{name}", name=name, help=summary)


def run(arguments: Sequence[str]) -> int:
    choose_help(app["fit"], is_short=HELP_ALL not in arguments)
    try:
        # The parser takes a lone dash for an option, and this spelling for the same path.
        return app(["./-" if word == "-" else word for word in arguments]) or 0
    except (InputError, CycloptsError) as error:
        say(f"jufdm: {' '.join(str(error).split())}")
        return 2
    except KeyboardInterrupt:
        say(INTERRUPTED)
        return 130


def run_process() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A console with an old code page has no t½, and that must not cost the result.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    warnings.showwarning = lambda message, *_, **__: say(f"jufdm: warning: {message}")
    keep_compilations()
    heal_when_damaged()
    # The helper process of --jobs would report the locks that Ctrl-C leaves it to remove.
    ignored = [os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"]
    os.environ["PYTHONWARNINGS"] = ",".join(filter(None, ignored))
    # Imports and tracing make many objects and little garbage.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    gc.freeze()  # Or Python's exit would go over all of JAX's objects once more.
    sys.exit(status)
