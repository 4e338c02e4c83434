"""HiGHS from arrays: on the whole model in its best form, x <= z <= y, or on a covering model."""

import math
import time

import highspy
import numpy as np
from scipy import sparse

from benchmarks.measuring import Run
from uflsc_pyomo import Instance
from uflsc_pyomo.core import Problem


def run_highs(instance: Instance, integer: bool, limit: float) -> Run:
    """Only the solve is timed, not the building of the arrays."""
    (m, k), n = instance.installation.shape, len(instance.clients)
    unit = instance.problem.unit_costs.block()
    site, client = np.nonzero(np.isfinite(unit))
    z, x = m + np.arange(m * k), m + m * k + np.arange(len(site))
    below = np.r_[x, z]
    above = np.r_[m + site * k + instance.wanted[client], np.arange(m).repeat(k)]
    links, width = n + np.arange(len(below)), m + m * k + len(x)
    signs = np.r_[np.ones(len(x) + len(links)), -np.ones(len(links))]
    matrix = sparse.csc_array((signs, (np.r_[client, links, links], np.r_[x, below, above])))
    if instance.is_capacitated:  # a site's load is at most its capacity times y
        entries = np.r_[instance.demand[client], -instance.finite_capacity]
        at = np.r_[site, np.arange(m)], np.r_[x, np.arange(m)]
        matrix = sparse.vstack([matrix, sparse.csc_array((entries, at))], format="csc")
    at_most, side_rows = matrix.shape[0] - n, instance.problem.side_rows
    for rows in side_rows:
        parts = (rows.y, 0), (rows.z, m), (rows.on_pairs(site, client), m + m * k)
        row, column, factor = np.hstack([(row, first + at, by) for (row, at, by), first in parts])
        own = sparse.csc_array((factor, (row.astype(int), column.astype(int))), (len(rows), width))
        matrix = sparse.vstack([matrix, own], format="csc")

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    serving = unit[site, client] * instance.demand[client]
    lp.col_cost_ = np.r_[instance.problem.opening, instance.installation.ravel(), serving]
    lp.offset_ = instance.problem.constant
    lp.col_lower_ = np.r_[instance.required, np.zeros(width - m)]
    lp.col_upper_ = np.r_[~instance.closed, np.ones(width - m)]
    lp.row_lower_ = np.r_[np.ones(n), np.full(at_most, -np.inf), *(rows.low for rows in side_rows)]
    lp.row_upper_ = np.r_[np.ones(n), np.zeros(at_most), *(rows.high for rows in side_rows)]
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    if integer:
        kind = highspy.HighsVarType
        may_split = instance.is_capacitated or instance.problem.rows_on_x
        whole = width if may_split and not instance.split else m + m * k
        lp.integrality_ = [kind.kInteger] * whole + [kind.kContinuous] * (width - whole)
    return _solved(instance, lp, integer, limit)


def run_covering(instance: Instance, limit: float) -> Run:
    """For free travel: each client needs its service in reach. With one service, z is y."""
    (m, k), n = instance.installation.shape, len(instance.clients)
    site, client = np.nonzero(np.isfinite(instance.unit_costs.block()))
    entries = np.ones(len(site)), (client, site * k + instance.wanted[client])
    matrix = sparse.csc_array(entries, shape=(n, m * k))
    if k == 1:
        costs = instance.opening + instance.installation[:, 0]
    else:
        costs = np.r_[instance.opening, instance.installation.ravel()]
        links = [sparse.kron(sparse.eye_array(m), np.ones((k, 1))), -sparse.eye_array(m * k)]
        matrix = sparse.block_array([[None, matrix], links], format="csc")

    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = height, width = matrix.shape
    lp.col_cost_ = costs
    lp.col_lower_ = np.r_[instance.required, np.zeros(width - m)]
    lp.col_upper_ = np.r_[~instance.closed, np.ones(width - m)]
    lp.row_lower_, lp.row_upper_ = np.r_[np.ones(n), np.zeros(height - n)], np.full(height, np.inf)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    lp.integrality_ = [highspy.HighsVarType.kInteger] * width
    return _solved(instance, lp, True, limit)


def _add_rules(highs: highspy.Highs, instance: Instance) -> None:
    """To a model whose first columns are y, and whose first rows serve the clients."""
    m = len(instance.sites)
    if instance.site_count:
        highs.addRow(*instance.site_count.limits(m), m, np.arange(m), np.ones(m))
    for client in np.flatnonzero(~instance.must_serve):
        highs.addCol(instance.penalties[client], 0, 1, 1, np.array([client]), np.ones(1))


def _add_supply(highs: highspy.Highs, problem: Problem, first: int, integer: bool) -> None:
    """A column for each supplier and each lane. The side rows start at the row `first`."""
    numbered = problem.by_side_rows(first + np.arange(problem.side_row_count))
    supply, outlets = next((rows.supply, own) for rows, own in numbered if rows.supply)
    sources = highs.getNumRow() + np.arange(len(supply.supplier))
    for _ in sources:
        highs.addRow(-np.inf, 0, 0, np.empty(0, int), np.empty(0))
    for supplier, opening in enumerate(supply.opening):
        own = supply.supplier == supplier
        highs.addCol(opening, 0, 1, own.sum(), sources[own], -supply.capacity[own])
        if integer:
            highs.changeColIntegrality(highs.getNumCol() - 1, highspy.HighsVarType.kInteger)
    for source, outlet in np.argwhere(supply.costs < np.inf):
        rows = np.array([outlets[outlet], sources[source]])
        highs.addCol(supply.costs[source, outlet], 0, np.inf, 2, rows, np.array([-1.0, 1]))


def _solved(instance: Instance, lp: highspy.HighsLp, integer: bool, limit: float) -> Run:
    highs = highspy.Highs()
    for option, setting in {"output_flag": False, "mip_rel_gap": 1e-6, "time_limit": limit}.items():
        highs.setOptionValue(option, setting)
    highs.passModel(lp)
    _add_rules(highs, instance)
    if (problem := instance.problem).supply:
        _add_supply(highs, problem, lp.num_row_ - problem.side_row_count, integer)

    started = time.perf_counter()
    highs.run()
    seconds, status, info = time.perf_counter() - started, highs.getModelStatus(), highs.getInfo()
    value = info.objective_function_value
    if status == highspy.HighsModelStatus.kOptimal:
        return Run(seconds, True, value, info.mip_dual_bound if integer else value)
    if status == highspy.HighsModelStatus.kInfeasible:
        return Run(seconds, True, math.inf, math.inf)
    if status != highspy.HighsModelStatus.kTimeLimit:
        raise SystemExit(f"{instance.name}: HiGHS ended with {status}.")
    if integer:
        return Run(seconds, False, value, info.mip_dual_bound)
    return Run(seconds, False, math.inf, -math.inf)
