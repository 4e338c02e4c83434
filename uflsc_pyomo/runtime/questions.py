"""What the input leaves open is asked, all in one message, and never guessed."""

import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from uflsc_pyomo.runtime.errors import InputError


class Answer(NamedTuple):
    """One way to settle a question: by flags or, if it has none, by changing the file."""

    meaning: str  # such as "If it is the capacity"
    flags: tuple[str, ...] = ()  # the words of a command line

    def __str__(self) -> str:
        return f"{self.meaning}: {shlex.join(self.flags)}" if self.flags else f"{self.meaning}."


def answer(meaning: str, *flags: str) -> Answer:
    return Answer(meaning, flags)


class Question(NamedTuple):
    finding: str  # a sentence, which begins with the place in the input
    answers: tuple[Answer, ...]

    def __str__(self) -> str:
        return "\n    ".join([self.finding, *map(str, self.answers)])


class QuestionError(InputError):
    """The input can be read in more than one way."""

    def __init__(self, questions: Sequence[Question]) -> None:
        super().__init__(questions)  # so that it can be pickled
        self.questions = tuple(questions)
        self.add_note('In Python, a flag is a keyword: --ignore rent is ignore="rent".')

    def __str__(self) -> str:
        if len(self.questions) == 1:
            return str(self.questions[0])
        numbered = [f"{at}. {question}" for at, question in enumerate(self.questions, 1)]
        return "\n".join([f"Settle these {len(numbered)} things, and run it again.", *numbered])


_open: ContextVar[list[Question]] = ContextVar("open")


def ask(finding: str, *answers: Answer) -> None:
    """Within `asking`, the caller goes on with its likeliest reading, to find what else to ask."""
    question = Question(finding, answers)
    if (questions := _open.get(None)) is None:
        raise QuestionError([question])
    if question not in questions:
        questions.append(question)


@contextmanager
def asking() -> Iterator[None]:
    """Raises the questions of a block at its end, together with an error that ends it early."""
    if _open.get(None) is not None:
        yield
        return
    questions: list[Question] = []
    token = _open.set(questions)
    try:
        yield
    except InputError as error:
        if not questions:
            raise
        questions.append(Question(str(error), ()))
    finally:
        _open.reset(token)
    if questions:
        raise QuestionError(questions)


def stop_if_asked() -> None:
    """Call this before slow work, which an open question would waste."""
    if questions := _open.get(None):
        asked = questions.copy()
        questions.clear()
        raise QuestionError(asked)
