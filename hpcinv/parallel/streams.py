"""Random streams keyed by what they are for, so that results do not depend on the ranks."""

import zlib

import numpy as np


def stream(seed: int, *keys: int | str) -> np.random.Generator:
    """Return the independent stream of a seed and keys, as in `stream(seed, "noise", trace)`."""
    numbers = [zlib.crc32(key.encode()) if isinstance(key, str) else int(key) for key in keys]
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=numbers)))
