"""Makes an error of each deprecation that our own calls cause.

The suite puts this folder on PYTHONPATH, so that this holds in the processes that it starts too.
Most of our calls to Pyomo are made in those.
"""

import logging
import re
import warnings

CATEGORIES = (DeprecationWarning, PendingDeprecationWarning, FutureWarning)
# A library lays its warning at the caller's door. Numba names itself, and only we call it.
MODULES = r"(uflsc_pyomo|tests|benchmarks|numba|__main__)\b"

_BY_PYOMO = re.compile(r"DEPRECATED:.*\(called from (.*):\d+\)", re.DOTALL)
_LIBRARY = re.compile(r"[/\\](site|dist)-packages[/\\]|<frozen ")
_make_record = logging.getLogRecordFactory()


def _raising_for_pyomo(*arguments, **keywords):
    """Pyomo logs its deprecations. A handler would miss those that `LoggingIntercept` takes."""
    record = _make_record(*arguments, **keywords)
    found = isinstance(record.msg, str) and _BY_PYOMO.match(record.msg)
    if found and not _LIBRARY.search(found[1]):
        raise DeprecationWarning(record.msg)
    return record


logging.setLogRecordFactory(_raising_for_pyomo)
for category in CATEGORIES:
    warnings.filterwarnings("error", category=category, module=MODULES)
