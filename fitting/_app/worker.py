"""A process that makes the slow calls, so that one can be stopped and a crash spoils nothing."""

import asyncio
import atexit
import multiprocessing
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection
from typing import Any

from .._batch.workers import cause_of, start_worker
from .._errors import InputError

# Is told what the work is, how many items are done, and how many there are.
Listener = Callable[[str, int, int], None]


class Worker:
    """It stays between calls, and so keeps what JAX has compiled."""

    def __init__(self) -> None:
        self._process: Any = None
        self._pipe: Any = None
        self._turn = asyncio.Lock()

    async def call(
        self, function: Callable[..., Any], *arguments: Any, listener: Listener | None = None
    ) -> Any:
        """Any failure is an InputError. With a `listener`, `function` also gets `progress`."""
        async with self._turn:
            try:
                self.start()
                await asyncio.to_thread(self._pipe.send, (function, arguments, bool(listener)))
                while (answer := await asyncio.to_thread(self._pipe.recv))[0] == "progress":
                    assert listener is not None
                    listener(*answer[1])
            except (EOFError, OSError):
                self.stop()
                raise InputError(
                    "The work ended abruptly: a file is damaged, or the memory ran out. Copy "
                    "the file again, or crop it."
                ) from None
            except asyncio.CancelledError:
                self.stop()
                raise
        if answer[0] == "error":
            raise InputError(answer[1])
        return answer[1]

    def start(self) -> None:
        if self._process is None:
            context = multiprocessing.get_context("spawn")  # JAX deadlocks after a fork.
            self._pipe, theirs = context.Pipe()
            # No daemon, as that could not start processes for a batch. It ends with its parent.
            self._process = context.Process(target=_answer_calls, args=(theirs,))
            self._process.start()
            theirs.close()
            atexit.register(self.stop)  # Or Python would wait for it.

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None


def _answer_calls(pipe: Connection) -> None:
    def progress(items: Iterable[Any], total: int, description: str) -> Iterator[Any]:
        pipe.send(("progress", (description, 0, total)))
        for done, item in enumerate(items, 1):
            yield item
            pipe.send(("progress", (description, done, total)))

    start_worker()
    while True:
        try:
            function, arguments, reports = pipe.recv()
        except EOFError:
            return
        try:
            pipe.send(("result", function(*arguments, *([progress] if reports else []))))
        except BaseException as error:  # A panic in a library's Rust is no Exception.
            pipe.send(("error", cause_of(error).message))
