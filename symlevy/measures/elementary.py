"""Two small functions that NumPy lacks. SciPy has them, but takes longer to import than most answers take."""

import numpy as np

from symlevy.measures.measure import Array


def log1p(z: Array) -> Array:
    """log(1 + z), with its digits kept at small complex z, where NumPy's loses them."""
    if not np.iscomplexobj(z):
        return np.asarray(np.log1p(z))
    x, y = z.real, z.imag
    with np.errstate(all="ignore"):
        growth = x * (2 + x) + y * y  # |1 + z|² − 1
        modulus = np.log1p(growth) / 2
        # That form cancels as 1 + z nears 0, and overflows for a huge z.
        if (plain := ~((growth > -0.5) & (growth < np.inf))).any():
            modulus = np.where(plain, np.log(np.hypot(1 + x, y)), modulus)
    return np.asarray(modulus + 1j * np.arctan2(y, 1 + x))


def fast_length(least: int) -> int:
    """The least length from `least` on that is a power of 2 times 1, 3, 5, 9 or 15, for a quick FFT."""
    return min(odd << max(-(-least // odd) - 1, 0).bit_length() for odd in (1, 3, 5, 9, 15))
