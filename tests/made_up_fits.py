"""Results with given values, for statistics that need no curve."""

from fitting import Estimate, Fit


def cells(group, values, replicates=None, name="D", unit="µm²/s"):
    return [
        Fit(
            f"{group}{k}",
            "ok",
            "diffusion",
            {name: Estimate(v, v - 0.01, v + 0.01, unit)},
            group=group,
            replicate=r,
        )
        for k, (v, r) in enumerate(zip(values, replicates or [""] * len(values), strict=True))
    ]
