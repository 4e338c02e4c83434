"""A test of a refusal pins its cause, so that the message can be reworded."""

from contextlib import contextmanager

import pytest

from uflsc_pyomo import InputError


@contextmanager
def refused(code):
    with pytest.raises(InputError) as caught:
        yield caught
    assert caught.value.code == code, caught.value


def mentions(message, *facts):
    """The facts are places, names, figures and flags."""
    return all(str(fact) in str(message) for fact in facts)
