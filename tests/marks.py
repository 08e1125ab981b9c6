"""Cases of a parametrized test that `make test` leaves out."""

import pytest


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def exhaustive(*values):
    """A slow case that repeats a check on a larger input, so `.ci/run` leaves it out too."""
    return pytest.param(*values, marks=[pytest.mark.slow, pytest.mark.exhaustive])
