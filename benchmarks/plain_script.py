"""The floor of any wait: average a region, and fit an exponential. `python plain_script.py FILE`"""

import sys

import numpy as np
from scipy.optimize import curve_fit


def curve_in(path: str) -> np.ndarray:
    if path.endswith(".csv"):
        return np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    import tifffile

    frames = tifffile.imread(path).astype(float)
    first = np.diff(frames.mean(axis=(1, 2))).argmin() + 1
    loss = frames[:first].mean(axis=0) - frames[first]
    return frames[:, loss > loss.max() / 2].mean(axis=1)


def exponential(t: np.ndarray, plateau: float, rise: float, time: float) -> np.ndarray:
    return plateau - rise * np.exp(-t / time)


if __name__ == "__main__":
    curve = curve_in(sys.argv[1])
    after = curve[np.diff(curve).argmin() + 1 :]
    start = [after[-1], after[-1] - after[0], len(after) / 5]
    print(curve_fit(exponential, np.arange(len(after)), after, start, maxfev=10_000)[0])
