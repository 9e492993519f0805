"""How close a field is to a reference. Cells that either has as NaN do not count."""

import numpy as np

from hpcinv.flow.model import Floats


def rms_error(field: Floats, reference: Floats) -> float:
    return float(np.sqrt(np.nanmean((field - reference) ** 2)))


def correlation(field: Floats, reference: Floats) -> float | None:
    """Pearson's coefficient; None if either is uniform."""
    pairs = np.stack([field, reference])[:, ~np.isnan(field - reference)]
    if not pairs.size or not np.ptp(pairs, axis=1).all():
        return None
    return float(np.corrcoef(pairs)[0, 1])
