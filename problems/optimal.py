"""Approximate and exact designs for a model, under criterion D, A, I or c."""

import math
from dataclasses import replace
from functools import cached_property
from types import EllipsisType
from typing import Any

import numpy as np

from problems import estimability, information
from problems.arrays import Floats, PointFunction, plain
from problems.certificate import Sensitivity, Surveyor
from problems.design import Assessment, Design
from problems.information import Inverse
from problems.model import Model
from problems.moments import moment_root
from problems.optimum import Optimum, find_optimum
from problems.problem import NO_VALUE, Problem
from problems.region import Region
from problems.scoring import information_loss
from problems.support import dropped, merged, pooled


class OptimalDesign(Problem):
    """M is `share` times a design's information per run, plus the existing runs' part.

    `estimate` is criterion c's formula. `whole_region` is the region before any list of candidates
    narrowed it, over which criterion I takes its mean.
    """

    # A c-optimal design may be singular, so a trace of the whole region's information is added.
    # The loss's is so slight that a design with a fair loss estimates c to the reported precision.
    LOSS_RIDGE = 1e-17
    SOLVER_RIDGE = 1e-13

    def __init__(
        self,
        name: str,
        region: Region,
        model: Model,
        criterion: str,
        runs: int | None = None,
        *,
        support_points: int | None = None,
        estimate: str | None = None,
        existing: Floats | None = None,
        repeats: bool = True,
        whole_region: Region | None = None,
    ) -> None:
        slots = runs or support_points or 2 * model.size
        super().__init__(name, "exact" if runs else "approximate", criterion, region, slots)
        self.model, self.estimate = model, estimate
        self.whole_region = whole_region or region
        if runs:
            self.existing = self.existing if existing is None else existing
            self.repeats = repeats
        self.share = slots / (slots + len(self.existing))
        self.surveyor = Surveyor(region, model)
        self._bases: dict[float, Floats] = {}

    def variant(
        self,
        criterion: str | None = None,
        runs: int | EllipsisType | None = ...,
        theta: Floats | None = None,
    ) -> "OptimalDesign":
        """The problem with another criterion, number of runs (None: approximate) or draws."""
        other = OptimalDesign(
            self.name,
            self.region,
            self.model if theta is None else replace(self.model, theta=theta),
            criterion or self.criterion,
            self.runs if runs is ... else runs,
            estimate=self.estimate,
            existing=self.existing,
            repeats=self.repeats,
            whole_region=self.whole_region,
        )
        if theta is None:
            other.surveyor = self.surveyor
        return other

    @cached_property
    def targets(self) -> Floats | None:
        """L, shaped (draws, parameters, columns), in the criterion tr(L' M^-1 L). None for D."""
        if self.criterion == "D":
            return None
        if self.criterion == "I":
            return np.ascontiguousarray(self._moments[0])
        if self.criterion == "c":
            return self.model.estimate_gradient(str(self.estimate))[:, :, None].copy()
        return np.tile(np.eye(self.model.size), (self.model.draws, 1, 1))

    @cached_property
    def _moments(self) -> tuple[Floats, str]:
        return moment_root(self.whole_region, self.model)

    @cached_property
    def informative_points(self) -> Floats:
        """Points all over the region at which the model is defined."""
        return estimability.informative_points(self.surveyor)

    @cached_property
    def spanning_points(self) -> Floats:
        """A few points that estimate every parameter, and well."""
        return estimability.spanning_points(self.model, self.informative_points)

    @cached_property
    def typical_root(self) -> Floats:
        """For each draw, rows that have the information of a fair design."""
        points = np.vstack([self.spanning_points, self.existing])
        return information.compressed(self.model.rows(points) / math.sqrt(len(points)))

    @cached_property
    def whitener(self) -> Floats:
        """For each draw, a matrix that makes the rows of a fair design about orthonormal."""
        return plain(np.linalg.inv(self.typical_root).astype(float))

    def base_rows(self, ridge: float) -> Floats:
        """The rows that every design's M has: the existing runs', and for c a `ridge`."""
        if ridge not in self._bases:
            rows = self.model.rows(self.existing) * math.sqrt(self.share / self.slots)
            if self.criterion == "c":
                rows = np.concatenate([rows, math.sqrt(ridge) * self.typical_root], axis=1)
            self._bases[ridge] = plain(information.compressed(rows) if rows.size else rows)
        return self._bases[ridge]

    def loss(self, vectors: Floats) -> Floats:
        return self._score(self.blocks(vectors), self.LOSS_RIDGE)

    def design_loss(self, design: Design, ridge: float = LOSS_RIDGE) -> float:
        return float(self._score(np.column_stack([design.points, design.shares])[None], ridge)[0])

    def _score(self, blocks: Floats, ridge: float) -> Floats:
        model = self.model
        targets = np.empty((0, 0, 0)) if self.targets is None else self.targets
        code, initial, outputs = model.tape
        return information_loss(
            code,
            initial,
            outputs,
            model.varying,
            plain(blocks),
            len(model.factors),
            self.base_rows(ridge),
            self.share,
            targets,
        )

    def log_loss(self, design: Design, ridge: float = LOSS_RIDGE) -> float:
        """A loss whose differences are relative changes in efficiency."""
        loss = self.design_loss(design, ridge)
        if loss >= NO_VALUE:
            return loss
        return loss / self.model.size if self.criterion == "D" else math.log(loss)

    def solver_loss(self, design: Design) -> float:
        """`log_loss`, forgiving to a design that only nearly estimates c."""
        return self.log_loss(design, self.SOLVER_RIDGE)

    def smooth_loss(
        self, points: Floats, weights: Floats, fixed_rows: Floats | None = None
    ) -> tuple[float, Floats, Floats]:
        """`solver_loss`, and its gradient by the weights and, unless fixed, by the points."""
        rows = self.model.rows(points) if fixed_rows is None else fixed_rows
        inverse = self._quick_inverse(rows, weights)
        if inverse is None:
            return math.inf, np.zeros(points.shape), np.zeros(len(points))
        sensitivity = Sensitivity.of(self.model, inverse, self.targets)
        images = rows @ sensitivity.directions
        scale = -self.share / sensitivity.level
        by_weights = scale * np.einsum("dnr,dnr->n", images, images) / len(images)
        by_points = np.zeros(points.shape)
        if fixed_rows is None:
            by_points = scale * weights[:, None] * sensitivity.gradient(points, images)
        value = sensitivity.value
        loss = -value / self.model.size if self.targets is None else math.log(value)
        return loss, by_points, by_weights

    def reach(self, design: Design) -> Floats:
        """For each coordinate of each point, the move that changes the loss by about its square."""
        inverse = self._quick_inverse(self.model.rows(design.points), design.shares)
        if inverse is None:
            return np.broadcast_to(self.region.span, design.points.shape)
        bend = np.zeros_like(design.points)
        with np.errstate(all="ignore"):
            for block in self.model.blocks(len(bend), len(self.region.names)):
                slopes = self.model.slopes(design.points[block]).mT @ inverse.root[:, None]
                bend[block] = (slopes**2).sum(axis=3).mean(axis=0)
            reach = (bend * design.shares[:, None] / self.model.size) ** -0.5
        span = self.region.span
        return np.clip(np.nan_to_num(reach, nan=np.inf), 1e-9 * span, span)

    def _quick_inverse(self, rows: Floats, weights: Floats) -> Inverse | None:
        weighted = rows * np.sqrt(weights * self.share)[:, None]
        base = self.base_rows(self.SOLVER_RIDGE)
        return information.invert_quickly(np.concatenate([weighted, base], axis=1))

    def quick_sensitivity(self, design: Design) -> Sensitivity:
        """The sensitivity of a design that a solver knows not to be singular."""
        inverse = self._quick_inverse(self.model.rows(design.points), design.shares)
        if inverse is None:
            raise ArithmeticError("the information matrix became singular")
        return Sensitivity.of(self.model, inverse, self.targets)

    def whole(self, design: Design) -> Design:
        """The existing runs and the new ones, as one design."""
        if not len(self.existing):
            return design
        points = np.vstack([self.existing, design.points])
        if design.weights is None:
            return Design(points)
        old = np.full(len(self.existing), self.share / self.slots)
        return Design(points, np.append(old, design.weights * self.share))

    def _weighted_rows(self, design: Design) -> Floats:
        whole = self.whole(design)
        used = whole.shares > 0
        return self.model.rows(whole.points[used]) * np.sqrt(whole.shares[used])[:, None]

    def sensitivity(self, design: Design, *, certain: bool = True) -> Sensitivity | None:
        """The design's sensitivity, computed with care; None if the design has no value.

        A singular design that estimates c has many. With `certain`, the optimum's picks the best.
        """
        rows = self._weighted_rows(design)
        if self.criterion != "c" or not np.isfinite(rows).all():
            inverse = information.invert(rows)
            return None if inverse is None else Sensitivity.of(self.model, inverse, self.targets)
        assert self.targets is not None
        targets = (self.whitener.mT @ self.targets)[:, :, 0]
        solved = list(map(information.solve_estimable, rows @ self.whitener, targets))
        found = [pair for pair in solved if pair is not None]
        if len(found) < len(solved):
            return None
        shortest, null = (np.array(part) for part in zip(*found, strict=True))
        value, directions = float((shortest * targets).sum() / len(targets)), shortest[:, :, None]
        if certain and null.any():
            best = self.optimum.sensitivity
            directions = directions + null @ self.typical_root @ best.directions
        return Sensitivity(self.model, self.whitener @ directions, value, False)

    def value(self, design: Design) -> float:
        sensitivity = self.sensitivity(design, certain=False)
        if sensitivity is None:
            return -math.inf if self.criterion == "D" else math.inf
        return sensitivity.value

    def covariance(self, design: Design) -> Floats:
        """The inverse of M for each draw; NaN if M is singular."""
        inverse = information.invert(self._weighted_rows(design))
        if inverse is None:
            return np.full((self.model.draws, self.model.size, self.model.size), np.nan)
        return inverse.root @ inverse.root.mT

    def prediction_variance(self, design: Design) -> PointFunction:
        """The prior mean of f' M^-1 f; NaN if M is singular."""
        inverse = information.invert(self._weighted_rows(design))
        return _undefined if inverse is None else Sensitivity.of(self.model, inverse, None)

    def inestimable(self, design: Design) -> list[str]:
        """The terms or parameters that the design cannot estimate."""
        lost = information.confounded(np.nan_to_num(self._weighted_rows(design)))
        return [name for name, is_lost in zip(self.model.names, lost, strict=True) if is_lost]

    def maximum(self, function: PointFunction, starts: Floats) -> tuple[Floats, float]:
        """Where over the whole region a function is highest, and how high."""
        points, heights = self.surveyor.survey(function, starts)
        return (points[0], float(heights[0])) if len(points) else (starts[0], math.nan)

    def with_existing(self, sensitivity: Sensitivity, height: float) -> float:
        """The sensitivity's mean over the existing runs and new ones at `height`."""
        old = sensitivity(self.existing).sum() / self.slots
        return float(self.share * (old + height))

    @cached_property
    def optimum(self) -> Optimum:
        """The best approximate design; with existing runs, the best approximate addition."""
        return find_optimum(self)

    @cached_property
    def _limit(self) -> float:
        """Existing runs may lie outside the region, so the stricter of two limits is taken."""
        if not len(self.existing) or not estimability.stands_alone(self):
            return self.optimum.limit
        limits = self.optimum.limit, self.variant(runs=None).optimum.limit
        return max(limits) if self.larger_is_better else min(limits)

    def efficiency(self, value: float, against: float) -> float:
        """The share of its runs with which the design of value `against` would do as well."""
        if self.criterion == "D":
            return math.exp(min((value - against) / self.model.size, 700))
        return against / value

    def efficiency_bound(self, design: Design) -> float:
        if design.weights is not None:
            return self.assess(design).efficiency_bound or 0.0
        return min(1.0, self.efficiency(self.value(design), self._limit))

    def landscape(self, design: Design) -> PointFunction:
        sensitivity = self.sensitivity(design)
        if sensitivity is None:
            return _undefined
        level = sensitivity.level

        def excess(points: Floats) -> Floats:
            heights = sensitivity(points)
            return np.where(heights > -np.inf, heights - level, np.nan)

        return excess

    def assess(self, design: Design) -> Assessment:
        diagnostics: dict[str, Any] = {"parameters": self.model.size, "draws": self.model.draws}
        if notes := estimability.notes(self):
            diagnostics["notes"] = notes
        sensitivity = self.sensitivity(design)
        if sensitivity is None:
            diagnostics["inestimable"] = self.inestimable(design)
            return Assessment(design, self.value(design), 0.0, diagnostics=diagnostics)
        value, size = sensitivity.value, self.model.size
        peak, height = self.maximum(sensitivity, np.unique(design.points, axis=0))
        excess = diagnostics["max_sensitivity"] = max(height - sensitivity.level, 0.0)
        bound = sensitivity.efficiency(self.with_existing(sensitivity, height))
        if design.weights is None:
            bound = self.efficiency_bound(design)
            diagnostics["approximate_optimum"] = self.optimum.value
            runs = len(design.points) + len(self.existing)
            if self.criterion == "D" and abs(exponent := -value - size * math.log(runs)) < 700:
                diagnostics["det_xtx_inverse"] = math.exp(exponent)
            if len(self.existing):
                best = self.efficiency(value, self.optimum.limit)
                diagnostics["augmentation_efficiency_bound"] = min(1.0, best)
        elif self.criterion == "c":
            bound = min(1.0, max(bound, self.efficiency(value, self._limit)))
        elif self.criterion == "D":
            diagnostics["exponential_bound"] = math.exp(-excess / size)
        if self.criterion == "I":
            diagnostics["region_mean"] = self._moments[1]
        how = self.surveyor.listed is not None
        return Assessment(
            design, value, bound, peak, "enumerated" if how else "searched", diagnostics
        )

    def clean(self, design: Design) -> Design:
        if design.weights is not None:
            design = pooled(design.points, design.weights)
            if self.design_loss(design) < NO_VALUE:
                design = dropped(design, self.log_loss, 1e-6, 1e-8)
                design = merged(self.region, design, self.log_loss, 1e-4, 1e-8)
                design = merged(self.region, design, self.log_loss, 0.02, 0.0)
                design = dropped(design, self.log_loss, 1e-3, 0.0)
        return super().clean(design)


def _undefined(points: Floats) -> Floats:
    return np.full(len(points), np.nan)
