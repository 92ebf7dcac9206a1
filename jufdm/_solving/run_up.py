"""Linear diffusion reaches its first time in a few even stiff steps.

They need not follow a sharp start, as each damps sevenfold whatever it cannot resolve. Then the
error is small in every mode, so only the last of them is checked.
"""

import jax.numpy as jnp
from jax import Array

from . import error_control
from .course import Course
from .gears import STIFF, Plan, stiff_cost
from .rodas import ORDER

# The half makes the last step pass the time, where rounding could leave it just short.
_LEAST_STEPS = 7.5
# After the first time, about this many steps follow for each e-fold of the time.
_STEPS_A_FOLD = 4


def pays(course: Course, plan: Plan, limits: Array) -> Array:
    """Whether to start so, given the longest stable step of each gear."""
    if not course.equation.only_decays or plan.method == "explicit":
        return jnp.array(False)
    if plan.method == "stiff":
        return jnp.array(True)
    stiff_steps = _steps(course) + _STEPS_A_FOLD * jnp.log(course.finish / end_of(course))
    return course.finish / limits[:STIFF].max() > stiff_cost(course.y0) * stiff_steps


def end_of(course: Course) -> Array:
    return jnp.where(course.times > 0, course.times, course.finish).min()


def length(course: Course) -> Array:
    return end_of(course) / _steps(course)


def first_length(course: Course) -> Array:
    """Only its rounding limits the first step."""
    y0 = course.y0
    usual = error_control.first_length(course.equation, y0, jnp.zeros((), y0.dtype))
    return jnp.minimum(usual * course.tolerance.rtol / jnp.finfo(y0.dtype).eps, course.finish)


def _steps(course: Course) -> Array:
    return jnp.maximum(_LEAST_STEPS, course.tolerance.rtol ** (-1 / (ORDER + 1)))
