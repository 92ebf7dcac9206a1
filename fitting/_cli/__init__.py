"""The `jufdm` command. It only parses, calls and prints."""

import os
import signal
import sys
from types import FrameType

__all__ = ["main"]

INTERRUPTED = "Interrupted. With the same --out, a batch goes on where it stopped."


def main() -> None:
    # Before the slow imports, during which Ctrl-C is as likely as at any other time.
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _stop)
    from .app import run_process

    run_process()


def _stop(number: int, frame: FrameType | None) -> None:
    """At once, as JAX and the garbage collector can swallow a KeyboardInterrupt.

    Files are written whole or not at all, and workers end with their parent.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A progress bar hides the cursor.
    os.write(2, ("\n\x1b[?25h" * os.isatty(2) + INTERRUPTED + "\n").encode())
    if output := sys.modules.get("fitting._report.output"):
        getattr(output, "discard_unfinished", lambda: None)()
    os._exit(130)
