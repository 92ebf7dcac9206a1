"""Movies of threads, foci and cells under hard light, made without the code under test.

Lengths are in µm. A thread is a chain of points that is stepped exactly by a matrix exponential,
and then drawn as a blur of those points.
"""

import cells
import numpy as np
from scipy import linalg, ndimage, special

PIXEL, SIDE, BLUR, BEFORE, AFTER = 0.2, 112, 0.25, 6, 44
T = np.arange(-BEFORE, AFTER) * 0.5
_STEP = 0.1


def _curve(x, y):
    """Points a step apart, as x + iy."""
    z = x + 1j * y
    lengths = np.append(0, np.abs(np.diff(z)).cumsum())
    return np.interp(np.arange(0, lengths[-1], _STEP), lengths, z)


def _shapes():
    s, turn = np.linspace(-1, 1, 2000), np.exp(0.5j)
    arm = _curve(22 * (s + 1) / 2, 0 * s)
    trunk = _curve(22 * s, 0 * s)
    joint = len(trunk) // 2 + 25
    ring = _curve(7 * np.sin(np.pi * s), 7 - 7 * np.cos(np.pi * s))
    return {
        "straight": ([trunk * turn], []),
        "bent": ([_curve(20 * s, 2.5 * np.sin(9 * s)) * turn], []),
        "short": ([_curve(6 * s, 0 * s) * turn], []),
        "ring": ([(ring - 7j) * turn], [(0, len(ring) - 1)]),
        "branched": (
            [trunk * turn, (trunk[joint] + arm[1:] * np.exp(1.1j)) * turn],
            [(joint, len(trunk))],
        ),
    }


SHAPES = _shapes()


def drawn(points, amounts, shape=(SIDE, SIDE), blur=BLUR):
    """Each point is a Gaussian of this much light."""
    down, across = (
        np.exp(-((((np.arange(n) - (n - 1) / 2) * PIXEL)[:, None] - at) ** 2) / (2 * blur**2))
        for n, at in zip(shape, (points.imag, points.real), strict=True)
    )
    return down * amounts @ across.T


def thread(
    shape="straight", D=0.6, mobile=1.0, beads=0.0, sway=0.0, drift=0.0, haze=0.0, half_length=1.8,
    blur=BLUR, frame=(SIDE, SIDE), turn=0.0,
):  # fmt: skip
    """The noise-free frames, with 1 for the ridge. Any haze is bleached too, and never recovers."""
    lines, joints = SHAPES[shape]
    points = np.concatenate(lines) * np.exp(1j * turn)
    ends = np.cumsum([len(line) for line in lines]) - 1
    here, there = np.transpose([(k, k + 1) for k in range(len(points)) if k not in ends] + joints)
    middle = len(lines[0]) // 2
    along = (np.arange(len(points)) - middle) * _STEP
    density = 1 + beads * np.cos(2.6 * along)
    faces = np.zeros((len(points),) * 2)
    faces[here, there] = faces[there, here] = np.sqrt(density[here] * density[there]) / _STEP**2
    rates = D * (faces - np.diag(faces.sum(axis=1))) / density[:, None]
    step = linalg.expm(rates * (T[1] - T[0]))

    def left_at(z):
        return np.exp(-0.8 * special.erfc((np.abs(z - points[middle]) - half_length) / 0.35))

    y, x = (np.indices(frame) - (np.reshape(frame, (2, 1, 1)) - 1) / 2) * PIXEL
    normals = 1j * np.concatenate([np.gradient(line) for line in lines]) / _STEP * np.exp(1j * turn)
    moving = fixed = left_at(points)
    frames = []
    for k, time in enumerate(T):
        share, ground = 1.0, haze
        if time >= 0:
            share, ground = mobile * moving + (1 - mobile) * fixed, haze * left_at(x + 1j * y)
            moving = step @ moving
        moved = (
            points + normals * sway * np.sin(0.3 * along + 0.25 * k) + drift * (k - BEFORE) / AFTER
        )
        amounts = density * share * _STEP / (blur * np.sqrt(2 * np.pi))
        frames.append((drawn(moved, amounts, frame, blur) + ground) * np.exp(-0.004 * k))
    return np.array(frames)


def foci(t_half=4.0, mobile=1.0, count=5, step=0.1, size=0.35, pool=0.15, seed=0):
    """Foci that wander by `step` a frame in a nucleus with a `pool`. The first is bleached."""
    rng = np.random.default_rng(seed)
    places = np.append(0, 4.5 * np.exp(2j * np.pi * (np.arange(count - 1) + rng.random()) / 7))
    paths = places + step * (rng.normal(size=(len(T), count, 2)) @ [1, 1j]).cumsum(axis=0)
    amounts = np.tile(np.append(1, rng.uniform(0.6, 1.4, count - 1)), (len(T), 1))
    amounts[BEFORE:, 0] = 1 - 0.9 * (1 - mobile + mobile * 0.5 ** (T[BEFORE:] / t_half))
    y, x = (np.indices((SIDE, SIDE)) - (SIDE - 1) / 2) * PIXEL
    nucleus = pool * special.erfc((np.hypot(x / 1.1, y) - 8.5) / 0.4) / 2
    return np.array(
        [
            (drawn(path, own, blur=size) + nucleus) * np.exp(-0.004 * k)
            for k, (path, own) in enumerate(zip(paths, amounts, strict=True))
        ]
    )


def switching(frames, share, rate):
    """Frames of `cells.expected`, if this share of the bleach comes back by itself."""
    still_dark = 1 - share + share * np.exp(-rate * cells.T.clip(0))
    return frames[0] - (frames[0] - frames) * still_dark[:, None, None]


def zoomed(fading, rows=slice(26, 54)):
    """A nucleus of which only some rows are imaged, and fade by this share in each frame."""
    x, y = cells.grid()
    cell = cells.Cell(1.0 * (cells.blob(x, y, 7, 6) < 1), cells.spot(x - 0.5, y, 1.2))
    inside = cell.density > 0
    advance = cells.stepper(cells.generator(cell, cells.D), cells.INTERVAL, 8)
    kept = np.ones(inside.shape)
    kept[2 * rows.start : 2 * rows.stop] = 1 - fading
    lit = np.outer([cells.MOBILE, 1 - cells.MOBILE], np.ones(inside.sum()))
    frames = np.zeros((len(cells.T), *inside.shape))
    for k, frame in enumerate(frames):
        if k == cells.BEFORE:
            lit *= np.exp(-1.5 * cell.dose[inside])
        frame[inside] = lit.sum(axis=0)
        lit[0] = advance(lit[0])
        lit *= kept[inside]
    frames = ndimage.gaussian_filter(frames, (0, 1.3, 1.3))
    return frames.reshape(-1, cells.SIDE, 2, cells.SIDE, 2).mean(axis=(2, 4))[:, rows]


def bacterium(length=3.0, D=0.4, pixel=0.065, angle=0.5, interval=0.1):
    """A rod 1 µm thick with round ends, seen through its depth, of which one half is bleached."""
    y, x = (np.indices((160, 160)) - 79.5) * pixel / 2
    along, across = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    out = np.hypot((np.abs(along) - length / 2 + 0.5).clip(0), across)
    cell = cells.Cell(np.sqrt((1 - (out / 0.5) ** 2).clip(0)), special.erfc(along / 0.25) / 2)
    # The cells' own mesh is 0.1 µm and their frames are 0.15 s apart, so D is scaled to those.
    scaled = D * interval / cells.INTERVAL * (0.2 / pixel) ** 2
    frames = ndimage.gaussian_filter(cells.expected(cell, scaled), (0, *[0.2 / pixel] * 2))
    return frames.reshape(-1, 80, 2, 80, 2).mean(axis=(2, 4))


def random_scene(seed):
    """A kind, its recorded frames, their times, and its mobile fraction."""
    rng = np.random.default_rng(seed)
    kind = ("thread", "strip", "foci", "cell", "droplet")[seed % 5]
    mobile = rng.choice([0, 1, rng.random(), rng.random()])
    photons, is_moving = 10 ** rng.uniform(1.2, 3.3), rng.random() < 0.6
    times = T
    if kind in ("thread", "strip"):
        frames = thread(
            rng.choice(list(SHAPES)) if kind == "thread" else "straight",
            D=10 ** rng.uniform(-1.5, 0.3),
            mobile=mobile,
            beads=rng.choice([0, 0.5, 0.95]),
            sway=is_moving * rng.uniform(0, 0.5),
            drift=is_moving * rng.uniform(0, 1.2) * np.exp(6j * rng.random()),
            haze=rng.choice([0, 0.3, 1]),
            half_length=rng.uniform(0.8, 2.5),
            blur=rng.uniform(0.13, 0.45),
            **(
                {"turn": rng.uniform(0, 6)}
                if kind == "thread"
                else {"turn": -0.5, "frame": (21, 200)}
            ),
        )
    elif kind == "foci":
        frames = foci(
            rng.uniform(1, 10), mobile, rng.integers(1, 8), is_moving * rng.uniform(0, 0.15),
            rng.uniform(0.22, 0.7), rng.choice([0, 0.1, 0.5]), seed,
        )  # fmt: skip
    else:
        times, frames = cells.T, _round_body(rng, mobile, is_whole=kind == "droplet")
        path = is_moving * rng.normal(0, 3, 2) * np.linspace(0, 1, len(frames))[:, None]
        frames = np.array([ndimage.shift(f, s, order=1) for f, s in zip(frames, path, strict=True)])
    return kind, cells.recorded(frames, photons, seed), times, mobile


def _round_body(rng, mobile, is_whole):
    """A spot that spreads in a body of any size, or all of one that refills."""
    radius = 10 ** rng.uniform(0, 0.8)
    x, y = cells.grid()
    inside = cells.blob(x, y, radius, radius) < 1 if not is_whole else np.hypot(x, y) < radius
    if is_whole:
        bleached = inside * 0.8 * np.exp(-rng.uniform(0.1, 1) * cells.T.clip(0))[:, None, None]
    else:
        dose = cells.spot(x - rng.uniform(0, 0.7) * radius, y, radius * rng.uniform(0.2, 0.7))
        frames = cells.expected(cells.Cell(inside, dose), 10 ** rng.uniform(-1.3, 0.3))
        lost = frames[0] - frames
        bleached = (lost - (1 - cells.MOBILE) * lost[cells.BEFORE]) / cells.MOBILE
    bleached = mobile * bleached + (1 - mobile) * bleached[cells.BEFORE]
    return cells.in_pixels(inside - bleached * (cells.T >= 0)[:, None, None])
