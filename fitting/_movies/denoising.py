"""Take the noise out of a picture of the sample, and keep its edges."""

import numpy as np


def denoised(light: np.ndarray, weight: float) -> np.ndarray:
    """By total variation. The `weight` is about the noise."""
    # Imported here, as it loads all of SciPy's statistics, which rings and droplets do not need.
    from skimage.restoration import denoise_tv_chambolle

    return denoise_tv_chambolle(light, weight=weight)
