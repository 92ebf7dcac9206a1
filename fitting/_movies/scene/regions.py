"""Regions that a user drew."""

from collections.abc import Sequence

import numpy as np

from ..._errors import InputError
from ..._read.movies.rois import Region

# An unnamed region around the bleach is the spot if it is within this many of its radii.
_SPOT_REACH = 2.5


def by_role(regions: Sequence[Region], spot: tuple[int, ...], size: float) -> dict[str, Region]:
    """Each region under its role, told where need be from how it lies to the `spot`."""
    roles: dict[str, Region] = {}
    # Of several unnamed regions away from the bleach, none is known to be the background.
    away = [region for region in regions if not region.role and not region.mask[spot]]
    is_background = len(away) == 1 and not any(region.role == "background" for region in regions)
    for region in sorted(regions, key=lambda r: (not r.role, r.mask.sum())):
        if any(region is other for other in away) and not is_background:
            continue
        if region.role == "reference" and "reference" in roles:
            first = roles["reference"]
            names = f"{first.name} and {region.name}"
            roles["reference"] = Region(names, "reference", first.mask | region.mask)
            continue
        is_small = region.mask.sum() < np.pi * (_SPOT_REACH * size) ** 2
        around = "spot" if is_small and "spot" not in roles else "cell"
        role = region.role or (around if region.mask[spot] else "background")
        if role in roles:
            raise InputError(
                f"Both {roles[role].name!r} and {region.name!r} could be the {role}. Name "
                "the regions spot, cell, reference and background, one of each."
            )
        roles[role] = region
    if "cell" in roles and not roles["cell"].mask[spot]:
        raise InputError(
            f"The bleach is outside the region {roles['cell'].name!r}. Draw the cell "
            "around the spot, or leave that region out."
        )
    return roles
