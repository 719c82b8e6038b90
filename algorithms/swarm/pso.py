"""The particle swarm with an inertia weight."""

from pydantic import Field

from algorithms.stream import open_stream, uniform
from algorithms.swarm.base import Swarm, SwarmState
from problems.arrays import Floats
from problems.jit import kernel


class Pso(Swarm):
    """The defaults are the usual constriction coefficients."""

    inertia: float = Field(0.7298, ge=0, le=100)
    c1: float = Field(1.49618, ge=0, le=100)
    c2: float = Field(1.49618, ge=0, le=100)

    def accelerate(self, state: SwarmState, leader: Floats, key: int) -> None:
        settings = (self.inertia, self.c1, self.c2)
        _accelerate(state.velocities, state.positions, state.members, leader, settings, key)


@kernel
def _accelerate(
    velocities: Floats,
    positions: Floats,
    bests: Floats,
    leader: Floats,
    settings: tuple[float, float, float],
    key: int,
) -> None:
    inertia, c1, c2 = settings
    stream = open_stream(key)
    for i in range(positions.shape[0]):
        for j in range(positions.shape[1]):
            own = c1 * uniform(stream) * (bests[i, j] - positions[i, j])
            social = c2 * uniform(stream) * (leader[j] - positions[i, j])
            velocities[i, j] = inertia * velocities[i, j] + own + social
