"""The four modified genetic algorithms of Wan and Birch."""

from algorithms.ga.base import Genetic
from algorithms.ga.derivatives import newton, steepest
from algorithms.ga.paths import Scored, common_step, descend, parent_step, walk
from algorithms.task import Task
from problems.arrays import Floats


class MgaSd(Genetic):
    """Steepest descent, in steps of `step` times the gradient."""

    def search(self, task: Task, child: Scored, parents: Floats) -> list[Scored]:
        return [descend(task, child, steepest, self.distance)]


class MgaNr(Genetic):
    """Newton-Raphson steps, on which `step` has no effect."""

    def search(self, task: Task, child: Scored, parents: Floats) -> list[Scored]:
        return [descend(task, child, newton, 1.0)]


class Mga3(Genetic):
    """On from each parent through the child, and in the direction that they share."""

    def search(self, task: Task, child: Scored, parents: Floats) -> list[Scored]:
        moves = [parent_step(child.vector, parent, self.distance) for parent in parents]
        moves.append(common_step(child.vector, parents[0], parents[1], self.distance))
        return [walk(task, child, move) for move in moves]


class Mga4(Mga3):
    """Those three directions, and steepest descent."""

    def search(self, task: Task, child: Scored, parents: Floats) -> list[Scored]:
        return [
            *super().search(task, child, parents),
            descend(task, child, steepest, self.distance),
        ]
