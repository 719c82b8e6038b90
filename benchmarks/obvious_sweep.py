"""The headline sweep as one would first write it: Hydra multirun, NumPy, pyplot and MLflow.

The peer of throughput.py. It logs what the product logs, batched, and makes the same two plots.
"""

import itertools
import json
import os
import time
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

os.environ.update(MLFLOW_DISABLE_TELEMETRY="true", MLFLOW_MODEL_CATALOG_URI="", MPLBACKEND="Agg")

import hydra
import matplotlib.pyplot as plt
import mlflow
import numpy as np
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from mlflow.entities import Metric
from numpy.typing import NDArray
from omegaconf import DictConfig, OmegaConf

Floats = NDArray[np.float64]

SIZES = {"quadratic_v3r10": (3, 10), "quadratic_v4r15": (4, 15), "mixture_process": (4, 15)}


@dataclass
class Settings:
    problem: str = "quadratic_v3r10"
    K: float = 1.15
    c1: float = 1.0
    c2: float = 2.0
    population: int = 50
    generations: int = 400
    seed: int = 0


def snapped(problem: str, points: Floats) -> Floats:
    """Levels -1, 0 and 1; mixture components in twelfths that add up to one."""
    if problem != "mixture_process":
        return np.rint(points)
    shares = points[..., :3] + 1 + 1e-9
    cuts = np.rint(12 * np.cumsum(shares, axis=-1) / shares.sum(axis=-1, keepdims=True))
    return np.concatenate([np.diff(cuts, prepend=0) / 12, np.rint(points[..., 3:])], axis=-1)


def model_rows(problem: str, points: Floats) -> Floats:
    """The full quadratic, or the mixture's model."""
    x = list(np.moveaxis(points, -1, 0))
    products = [a * b for a, b in itertools.combinations(x, 2)]
    if problem == "mixture_process":
        return np.stack([*x[:3], *products, x[3] ** 2], axis=-1)
    return np.stack([np.ones_like(x[0]), *x, *products, *(a * a for a in x)], axis=-1)


def values(problem: str, positions: Floats) -> Floats:
    """ln det M of each particle."""
    rows = model_rows(problem, snapped(problem, positions))
    sign, size = np.linalg.slogdet(rows.transpose(0, 2, 1) @ rows / rows.shape[1])
    return np.where(sign > 0, size, -1e3)


@cache
def optimum(problem: str) -> tuple[Floats, float]:
    """Every feasible point, and the best approximate design's value by multiplicative steps."""
    axes = [np.linspace(-1, 1, 13 if problem == "mixture_process" else 3)] * SIZES[problem][0]
    points = np.unique(snapped(problem, np.array(list(itertools.product(*axes)))), axis=0)
    rows, weights = model_rows(problem, points), np.full(len(points), 1 / len(points))
    for _ in range(500):
        matrix = rows.T * weights @ rows
        weights *= (rows @ np.linalg.inv(matrix) * rows).sum(axis=1) / rows.shape[1]
    return points, float(np.linalg.slogdet(matrix)[1])


def mpso(cfg: Settings) -> tuple[Floats, dict[str, list[tuple[int, float]]]]:
    """The best design, and the curves at about as many points as the product keeps."""
    rng, shape = np.random.default_rng(cfg.seed), (cfg.population, *SIZES[cfg.problem][::-1])
    x, v = rng.uniform(-1, 1, shape), rng.uniform(-1, 1, shape)
    bests, scores = x.copy(), values(cfg.problem, x)
    best, diversity, due = [(cfg.population, scores.max())], [], 0
    for generation in range(cfg.generations):
        r1, r2, r3 = rng.random((3, *shape))
        pull = cfg.c1 * r1 * (bests - x) + cfg.c2 * (1 - r1) * (bests[scores.argmax()] - x)
        v = np.clip(cfg.K * (r2 * np.where(r3 > 0.5, v, -v) + (1 - r2) * pull), -2, 2)
        x = np.clip(x + v, -1, 1)
        new = values(cfg.problem, x)
        better = new > scores
        bests[better], scores[better] = x[better], new[better]
        if scores.max() > best[-1][1]:
            best.append(((generation + 2) * cfg.population, scores.max()))
        if generation >= due:
            diversity.append((generation, x.std(axis=0).mean()))
            due = generation + 1 + generation // 16
    return snapped(cfg.problem, bests[scores.argmax()]), {"best": best, "diversity": diversity}


def draw(problem: str, design: Floats, curve: list[tuple[int, float]], folder: Path) -> None:
    """The convergence, and the sensitivity along each factor through its maximum."""
    figure, ax = plt.subplots(figsize=(6, 4))
    ax.step(*zip(*curve, strict=True), where="post")
    ax.set(xlabel="evaluations", ylabel="ln det M", title=problem)
    figure.tight_layout()
    figure.savefig(folder / "convergence.png")
    plt.close(figure)

    rows, points = model_rows(problem, design), optimum(problem)[0]
    inverse = np.linalg.pinv(rows.T @ rows / len(rows))

    def sensitivity(at: Floats) -> Floats:
        there = model_rows(problem, at)
        return (there @ inverse * there).sum(axis=1) - len(inverse)

    peak = points[sensitivity(points).argmax()]
    figure, axes = plt.subplots(1, len(peak), figsize=(10, 3), sharey=True)
    for index, ax in enumerate(axes):
        line = np.tile(peak, (len(levels := np.unique(points[:, index])), 1))
        line[:, index] = levels
        ax.plot(levels, sensitivity(line), "-")
        ax.plot(design[:, index], sensitivity(design), "o")
        ax.set(xlabel=f"x{index + 1}")
    axes[0].set(ylabel="sensitivity")
    figure.tight_layout()
    figure.savefig(folder / "sensitivity.png")
    plt.close(figure)


ConfigStore.instance().store("config", Settings)


@hydra.main(config_name="config", version_base="1.3")
def main(config: DictConfig) -> None:
    """One run."""
    cfg, began = OmegaConf.to_object(config), time.time()
    folder = Path(HydraConfig.get().runtime.output_dir) / "files"
    folder.mkdir()
    mlflow.set_tracking_uri("sqlite:///mlflow.db")
    mlflow.set_experiment("obvious")
    with mlflow.start_run() as run:
        design, curves = mpso(cfg)
        value, terms = curves["best"][-1][1], model_rows(cfg.problem, design).shape[1]
        figures = {
            "value": value,
            "efficiency_bound": float(np.exp((value - optimum(cfg.problem)[1]) / terms)),
            "evaluations": cfg.population * (cfg.generations + 1),
            "seconds": time.time() - began,
        }
        np.savetxt(folder / "design.csv", design, delimiter=",")
        (folder / "result.json").write_text(json.dumps(figures))
        (folder / "config.yaml").write_text(OmegaConf.to_yaml(config))
        draw(cfg.problem, design, curves["best"], folder)
        now = int(time.time() * 1000)
        points = [Metric(key, y, now, x) for key, curve in curves.items() for x, y in curve]
        mlflow.log_params(asdict(cfg))
        mlflow.log_metrics(figures)
        mlflow.MlflowClient().log_batch(run.info.run_id, points)
        mlflow.log_artifacts(str(folder))


if __name__ == "__main__":
    main()
