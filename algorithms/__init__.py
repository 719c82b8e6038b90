"""How designs are searched for. The names exported here are the protocol for your own."""

from algorithms.protocol import Algorithm, State
from algorithms.task import Task

__all__ = ["Algorithm", "State", "Task"]
