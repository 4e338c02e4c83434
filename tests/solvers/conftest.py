"""The solvers to run in the worker process that the tests share."""

import pytest

from tests.solvers.interfaces import INTERFACES, UNLICENSED, require


@pytest.fixture(params=UNLICENSED)
def solver(request, worker):
    return require(request.param)


@pytest.fixture(params=INTERFACES)
def interface(request, worker):
    return require(request.param)
