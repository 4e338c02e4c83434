"""Say where a plug-in broke, in one line instead of a traceback."""

import inspect
import traceback

from uflsc_pyomo.runtime import UflscError


def name_of(function: object) -> str:
    inner = getattr(function, "func", function)  # a partial has no name of its own
    return getattr(inner, "__name__", type(inner).__name__)


def source_of(function: object) -> tuple[str, int] | None:
    """The file and first line of a function, or of what a partial or callable object runs."""
    inner = getattr(function, "func", function)
    if callable(inner):
        inner = inspect.unwrap(inner if inspect.isroutine(inner) else type(inner).__call__)
    code = getattr(inner, "__code__", None)
    return code and (code.co_filename, code.co_firstlineno)


def at(place: tuple[str, int | None] | None) -> str:
    """Such as " (mine.py, line 7)", to follow a name in a message."""
    return f" ({place[0]}, line {place[1]})" if place else ""


def place_of(error: BaseException, file: str | None) -> tuple[str, int | None] | None:
    """The last line of `file` that the error passed; with no file, of any module being loaded."""
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return error.filename, error.lineno
    frames = traceback.extract_tb(error.__traceback__)
    own = [each for each in frames if (each.filename == file if file else each.name == "<module>")]
    return (own[-1].filename, own[-1].lineno) if own else None


def sentence_of(error: BaseException) -> str:
    """What the error says, as one sentence; with its type, unless it is one of ours."""
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    if not isinstance(error, UflscError):
        text = f"{type(error).__name__}: {text}" if text else type(error).__name__
    return text if text.endswith((".", "?")) else f"{text}."
