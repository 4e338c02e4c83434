"""Small inputs in the text formats, and the message with which one is refused."""

import numpy as np
import pytest

from tests.instances import ROOT
from uflsc_pyomo import read
from uflsc_pyomo.runtime.errors import InputError
from uflsc_pyomo.runtime.questions import QuestionError

OR_LIBRARY = " 2 3\n capacity 7500.\n CAPACITY 1e2\n 146\n 1 4.5\n 87\n 2 5\n 0\n 3 6\n"
UFLLIB = "FILE: an example_1\n2 3 0\n1 7500 1 2 3\n2 100 4.5 5 6\n"
TINY = (ROOT / "data" / "tiny.dat").read_text()
OPENING, DEMAND = [30, 40, 50], [5, 6, 7, 8, 9]
COSTS = np.arange(101, 116).reshape(3, 5)


def lines(*rows, width=99):
    parts = (row[at : at + width] for row in rows for at in range(0, len(row), width))
    return "".join(" ".join(map(str, part)) + "\n" for part in parts)


def written(folder, content, name="case.txt"):
    path = folder / name
    path.unlink(missing_ok=True)  # overwriting would wait for the disk
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def question(path, **options):
    """The one that is asked, and the keywords of `read` for each answer that has flags."""
    with pytest.raises(QuestionError) as caught:
        read(path, **options)
    (asked,) = caught.value.questions
    assert asked.finding.startswith(str(path))
    return str(asked), [_keywords(each.flags) for each in asked.answers if each.flags]


def _keywords(flags):
    if flags[0] == "--ignore":
        return {"ignore": flags[1::2]}
    key = flags[0].removeprefix("--").replace("-", "_")
    return {key: flags[1]} if flags[1:] else {key.removeprefix("no_"): False}


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read(path, **options)
    message = str(caught.value)
    assert message.startswith(str(path)) and "\n" not in message
    return message
