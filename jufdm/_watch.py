"""Lets `rollout` see which steps a plain function calls, while it tries that function once."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple


class StepCall(NamedTuple):
    step: Any
    t: Any


_calls: ContextVar[list[StepCall] | None] = ContextVar("calls", default=None)


@contextmanager
def watching() -> Iterator[list[StepCall]]:
    calls: list[StepCall] = []
    token = _calls.set(calls)
    try:
        yield calls
    finally:
        _calls.reset(token)


def note_call(step: Any, t: Any, *, lacks_time: bool) -> None:
    calls = _calls.get()
    if calls is not None:
        calls.append(StepCall(step, t))
    if not lacks_time:
        return
    fault = "This step depends on time, but was not told the time, which would stay at 0."
    if calls is not None:
        raise ValueError(f"{fault} Give rollout a function of (u, t) that calls step(u, t).")
    warnings.warn(f"{fault} Call it as step(u, t).", stacklevel=3)
