"""One solver's process for many tests, which saves importing Pyomo for each solve."""

from contextlib import nullcontext

import pytest

from uflsc_pyomo.solvers import driver
from uflsc_pyomo.solvers.own_model import rounds, whole
from uflsc_pyomo.solvers.worker.process import LOG, Worker


class SharedWorker(Worker):
    is_busy = False  # with a job that was given up, whose answer the next job would get

    def run(self, *job, **how):
        answer = super().run(*job, **how)
        self.is_busy = answer is None
        return answer

    def lent(self, solver):
        if self.is_busy or not self._child.running:
            self.__exit__()
            self.__enter__()
            self.is_busy, self._log_position = False, 0
        self.solver = solver
        return nullcontext(self)


@pytest.fixture(scope="session")
def one_worker():
    with SharedWorker("highs") as worker:
        yield worker


@pytest.fixture
def worker(one_worker, monkeypatch):
    """For a test that is not about the process itself, and leaves its environment alone."""
    for module in (driver, rounds, whole):
        monkeypatch.setattr(module, "Worker", one_worker.lent)
    (one_worker.folder / LOG).write_text("")
    one_worker._log_position = 0
    return one_worker
