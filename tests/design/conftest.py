import warnings

import pytest

import rbd


@pytest.fixture
def quiet():
    """Random models have blocks that do not matter."""
    with warnings.catch_warnings(action="ignore", category=rbd.RbdWarning):
        yield
