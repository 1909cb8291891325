"""The tests run against the installed package."""

import matplotlib
import pytest

import rarenet

matplotlib.use("Agg")


@pytest.fixture
def queue():
    """The M/M/1 queue at half load, in which `overflow` is 1 / (2^n - 1)."""
    return rarenet.Net.parse("""
        param n = 4
        place queue
        transition arrive : -> queue @ exp(1)
        transition serve : queue -> @ exp(2)
        measure overflow = reach(queue >= n, before: queue == 0)""")


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().subplots()
