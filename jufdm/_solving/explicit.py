"""One step of an explicit Runge-Kutta pair, of which there are two with the same shape.

Both have six stages and a seventh at the end, which is the first of the next step.

- The accurate pair is Tsit5, of orders 5 and 4: C. Tsitouras, Computers & Mathematics with
  Applications 62, 770 (2011).
- The wide pair has orders 4 and 3. Its free coefficients were chosen for the longest step that
  still damps every mode of diffusion, by 15% or more. It serves where the mesh limits the step.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .equation import Equation
from .stride import Stride, Window, combined, jitter_pattern, padded

STAGES = 7
# A jitter of this many roundings stands for all the rounding in a step.
_JITTER = 16


class Pair(NamedTuple):
    """
    Attributes:
        order: The power of the step's length that its error goes with.
        stable: The most that the length times the quickest rate of decay can safely be.
        states: Row i weighs the earlier stages into the state of stage i.
    """

    order: int
    stable: float
    states: tuple[tuple[float, ...], ...]
    error: tuple[float, ...]
    powers: tuple[tuple[float, ...], ...]


# fmt: off
ACCURATE = Pair(
    order=5,
    stable=3.3,
    states=(
        (),
        (0.161,),
        (-0.008480655492356989, 0.335480655492357),
        (2.8971530571054935, -6.359448489975075, 4.3622954328695815),
        (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525),
        (5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401,
         -0.028269050394068383),
        (0.09646076681806523, 0.01, 0.4798896504144996, 1.379008574103742, -3.290069515436081,
         2.324710524099774),
    ),
    error=(0.0017800110522257773, 0.0008164344596567463, -0.007880878010261994,
           0.1447110071732629, -0.5823571654525552, 0.45808210592918686, -0.015151515151515152),
    powers=(
        (1.0,),
        (-2.763706197274825, 0.1317, 3.930296236894748, -12.411077166933673, 37.509313416511034,
         -27.89652628919727, 1.5),
        (2.913255461821911, -0.2234, -5.9410338721315, 30.338188630282307, -88.17890489476642,
         65.09189467479365, -4.0),
        (-1.053088497729021, 0.1017, 2.490627285651251, -16.548102889244895, 47.3795219628193,
         -34.8706578614966, 2.5),
    ),
)
WIDE = Pair(
    order=4,
    stable=9.1,
    states=(
        (),
        (0.1424802423168591,),
        (0.06310195715177959, 0.38184323390698377),
        (0.12818714474049483, 0.06006884775367551, 0.1361222429210093),
        (-0.008095244974840135, 0.07013353405273522, 0.3281101433776127, 0.2960723978804963),
        (-0.007268134809424895, 0.24085075847027965, -0.03577619283462463, 0.28603457988386766,
         0.3692692767571958),
        (0.0760520318740129, 0.08303656457272765, 0.12780870007875061, 0.3130678945397802,
         0.06905863652679166, 0.330976172407937),
    ),
    error=(-0.14599371803577602, 0.22022723309402506, -0.07454397031561598, 0.03532072716292951,
           -0.10278172631117606, 0.04702723074491593, 0.020744223660697517),
    powers=(
        (1.0764222458412742, -0.23237476885686142, 0.09930208106985475, 0.1538647747759579,
         -0.02011844210735772, -0.20366321140900262, 0.1265673206861347),
        (-5.648746414764936, 8.467496365593952, -2.0584468329177987, -2.5622123707000655,
         2.180055617696156, 0.5261239672792826, -0.9042703321865864),
        (8.958080642494114, -17.41148407426771, 5.057776545690804, 6.553792410514461,
         -3.54661315598262, -1.019565576026925, 1.4080132075778677),
        (-4.30970444169644, 9.259399042103354, -2.9708230937641127, -3.8323769200505753,
         1.4557346169206187, 1.0280809925645789, -0.6303101960774153),
    ),
)
# fmt: on
PAIRS = (ACCURATE, WIDE)

# Any stage after the last has the same state, which is the end.
_STATES = np.array([padded(p.states + 2 * p.states[-1:], STAGES - 1) for p in PAIRS])
_TIMES = _STATES.sum(axis=-1)
_ERRORS = np.array([pair.error for pair in PAIRS])
_POWERS = np.array([padded(pair.powers, STAGES) for pair in PAIRS])


def explicit_step(
    equation: Equation,
    y: Array,
    t: Array,
    h: Array,
    window: Window,
    pair: Array,
    slope: Array | None = None,
    has_slope: Array | bool = False,
    measures_noise: bool = False,
) -> Stride:
    """From `y` at `t` for `h` seconds, by one of the `PAIRS`.

    If it `has_slope`, the first stage is `slope`, the last stage of the step before.
    """
    tables = (_STATES, _TIMES, _ERRORS, _POWERS)
    states, times, error, powers = (jnp.asarray(table, y.dtype)[pair] for table in tables)
    count = STAGES + measures_noise

    # Unrolled, XLA would fuse each stage into all later ones, and work it out again for each.
    def stage(number: Array, found: tuple[Array, Array]) -> tuple[Array, Array]:
        stages, state = found
        rate = equation(state, window.clamp(t + times[number] * h))
        stages = lax.dynamic_update_index_in_dim(stages, rate, number, 0)
        state = y + combined(h * states[number + 1], stages)
        if measures_noise:
            jitter = _JITTER * jnp.finfo(y.dtype).eps * (number == STAGES - 1)
            state *= 1 + jitter.astype(y.dtype) * jitter_pattern(equation, y)
        return stages, state

    stages = jnp.zeros((count, *y.shape), y.dtype)
    state = y
    if slope is not None:
        slope = jnp.where(has_slope, slope, 0)
        stages = stages.at[0].set(slope)
        state = y + h * states[1, 0] * slope
    first = 0 if slope is None else jnp.asarray(has_slope, int)
    stages, end = lax.fori_loop(first, count, stage, (stages, state))
    noise = h * (stages[STAGES] - stages[STAGES - 1]) if measures_noise else None
    return Stride(end, stages, h * powers, combined(h * error, stages), noise=noise)
