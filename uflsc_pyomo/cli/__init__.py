"""The `uflsc` command: flags in, exit code out."""

import errno
import gc
import io
import os
import sys
from collections.abc import Sequence

from uflsc_pyomo.cli import quick_exit
from uflsc_pyomo.cli.commands import app
from uflsc_pyomo.cli.output import BAD_INPUT, INTERRUPTED, print_error
from uflsc_pyomo.runtime import UflscError
from uflsc_pyomo.runtime.clock import termination_caught

_BY_SIGNAL = 128  # plus its number, as a shell reports it


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code. An error is one line, with no traceback."""
    if argv is None:  # the process is ours
        quick_exit.arrange()
        gc.set_threshold(50_000)  # or it searches Numba's objects again and again as they load
        # Or Numba starts colorama, which leaves a code for the terminal after our last line.
        os.environ["NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING"] = "1"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a console may lack a letter of some name
            stream.reconfigure(errors="backslashreplace")
    terminals = [number for number in (1, 2) if os.isatty(number)]
    with termination_caught(on_hangup=lambda: _discard(*terminals)) as received:
        code = _run(argv)
    return _BY_SIGNAL + received[0] if received else code


def _discard(*descriptors: int) -> None:
    """What is written to these goes nowhere from now on, and cannot fail."""
    for descriptor in descriptors:
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _run(argv: Sequence[str] | None) -> int:
    try:
        app(None if argv is None else list(argv), prog_name="uflsc")
    except SystemExit as leaving:
        return leaving.code if isinstance(leaving.code, int) else int(leaving.code is not None)
    except UflscError as error:
        print_error(str(error))
        return BAD_INPUT
    except MemoryError:
        print_error("This machine has too little memory for the instance.")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC):  # as after `| head`, or on a full disk
            raise
        _discard(sys.stdout.fileno())
        if error.errno == errno.ENOSPC:
            print_error("The disk is full, so the output is incomplete.")
            return BAD_INPUT
    return 0
