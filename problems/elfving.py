"""Singular c-optimal designs, whose few points must sit exactly where the target is estimable."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.cluster.hierarchy import fclusterdata

from problems.arrays import Floats
from problems.design import Design
from problems.support import pooled

if TYPE_CHECKING:
    from problems.optimal import OptimalDesign


def make_estimable(problem: "OptimalDesign", design: Design) -> Design:
    """Collapse each cluster of points to one, if the result can be made to estimate c no worse.

    By Elfving's theorem, points with c = sum of a f(x) give the variance (sum of |a|)^2 at weights
    in proportion to |a|. Newton steps on the points and on a make that sum exact.
    """
    if problem.model.draws > 1 or len(problem.existing) or len(design.points) < 2:
        return design
    region, level = problem.region, problem.solver_loss(design)
    design_points, weights = (
        design.points[design.shares > 1e-5],
        design.shares[design.shares > 1e-5],
    )
    for within in (0.03, 3e-3, 3e-4, 1e-6):
        points = design_points
        if len(points) > 1:
            groups = fclusterdata(region.embedded(points), within, criterion="distance")
            members = (groups == np.unique(groups)[:, None]) * weights
            points = region.repair(members @ points / members.sum(axis=1, keepdims=True))
        trial = _solve(problem, points)
        if trial is not None and problem.log_loss(trial) <= level + 1e-6:
            return trial
    return design


def _solve(problem: "OptimalDesign", points: Floats) -> Design | None:
    region, model = problem.region, problem.model
    assert problem.targets is not None
    whitener = problem.whitener[0]
    target = problem.targets[0, :, 0] @ whitener
    inside = region.continuous & (points > region.lower) & (points < region.upper)
    for _ in range(20):
        rows = model.rows(points)[0] @ whitener
        if not np.isfinite(rows).all():
            return None
        amounts = np.linalg.lstsq(rows.T, target, rcond=None)[0]
        residual = target - amounts @ rows
        if np.linalg.norm(residual) <= 1e-12 * np.linalg.norm(target):
            return pooled(points, np.abs(amounts))
        slopes = np.einsum("npk,pq,n->nkq", model.slopes(points)[0], whitener, amounts)
        slopes = np.nan_to_num(slopes * region.span[:, None], posinf=0, neginf=0)[inside]
        step = np.linalg.lstsq(np.vstack([slopes, rows]).T, residual, rcond=1e-9)[0]
        moves = np.zeros(points.shape)
        moves[inside] = step[: len(slopes)]
        points = region.repair(points + moves * region.span)
    return None
