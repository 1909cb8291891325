from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[3]
ENDLESS = {"method": "mc", "rel_error": 1e-12, "time_limit": 600}


def assert_near(result, truth):
    """The truth lies within about 4.5 standard errors of a result, of each of several, or of each point of a curve."""
    width, truth = result.upper - result.lower, np.asarray(truth)
    assert np.all(abs(result.estimate - truth) <= 1.15 * width + 1e-9 * truth)
    assert np.all(width < 0.5 * truth)
