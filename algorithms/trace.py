"""The curves of a search, kept short however long it runs."""

from dataclasses import dataclass, field

_SPACING = 1.02


@dataclass(eq=False)
class Trace:
    """`best` holds (evaluations, loss) at improvements; `inner`, (generation, figure) by name."""

    best: list[tuple[int, float]] = field(default_factory=list)
    inner: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    next_sample: int = 0

    def improve(self, evaluations: int, loss: float) -> None:
        """Record a new best, in place of the last if that came hard on the one before it."""
        if len(self.best) > 1 and evaluations < self.best[-2][0] * _SPACING:
            self.best.pop()
        self.best.append((evaluations, loss))

    def sample(self, generation: int, figures: dict[str, float]) -> None:
        """Record the inner state, and set when it is next due."""
        for name, figure in figures.items():
            self.inner.setdefault(name, []).append((generation, float(figure)))
        self.next_sample = generation + 1 + generation // 16
