"""Tells the note that says why there is no answer from the others."""

from uflsc_pyomo.core import Relaxation, Result, plain_notes


def cause(answer: Result | Relaxation) -> str:
    """Why there is no plan or point, which is the last note unless that only tells of the input."""
    instance, last = answer.instance, plain_notes(answer.notes)[-1:]
    if answer.cost or not last:
        return ""
    if answer.clash:
        return last[0]
    return instance.why_infeasible or ("" if last[0] in instance.remarks else last[0])
