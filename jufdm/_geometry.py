"""What a geometry changes: where the phantom points lie, and the size of a region."""

from typing import Literal

import numpy as np

Geometry = Literal["plane", "sphere", "ball"]

# Each direction that leaves the focal plane has a phantom point on either side.
DIRECTIONS_ACROSS = {"plane": 1, "sphere": 1, "ball": 2}


def phantom_distance(
    geometry: Geometry, x: np.ndarray, dy: float, sphere_radius: float
) -> np.ndarray:
    """The distance from the centre of a point `dy` off the ring at `x`."""
    if geometry != "sphere":
        return np.hypot(x, dy)
    # cos c = cos a cos b, through arctan2 because arccos loses digits at the poles.
    a, b = x / sphere_radius, dy / sphere_radius
    sine = np.hypot(np.sin(a) * np.cos(b), np.sin(b))
    return sphere_radius * np.arctan2(sine, np.cos(a) * np.cos(b))


def size_within(geometry: Geometry, r: np.ndarray, sphere_radius: float) -> np.ndarray:
    """The area, or for a ball the volume, within `r` of the centre."""
    if geometry == "plane":
        return np.pi * r**2
    if geometry == "ball":
        return 4 / 3 * np.pi * r**3
    return 4 * np.pi * (sphere_radius * np.sin(r / (2 * sphere_radius))) ** 2
