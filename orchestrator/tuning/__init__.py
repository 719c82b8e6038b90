"""Which runs a study does: all of a grid, those that a race leaves, or trials from intervals."""

from pathlib import Path

from orchestrator.config.plan import Plan, Row, part_of
from orchestrator.store.tuning import read_tuning
from orchestrator.tuning.race import Race
from orchestrator.tuning.strategy import FullGrid, Strategy
from orchestrator.tuning.trials import TRIAL_COLUMNS, Trials
from problems.errors import InputError

__all__ = ["TRIAL_COLUMNS", "Strategy", "strategies_for"]


def strategies_for(plan: Plan, study_folder: Path | None = None) -> list[Strategy]:
    """Those of the plan's parts, which go side by side. Raises InputError if one cannot work."""
    if not plan.settings.race:
        count = plan.settings.trials or 0
        return [FullGrid(plan.rows), *(Trials(space, count, plan.columns) for space in plan.spaces)]
    parts: dict[str, list[Row]] = {}
    for row in plan.rows:
        parts.setdefault(part_of(row.labels.get("block", "")), []).append(row)
    earlier = {name: read_tuning(study_folder, name) for name in parts} if study_folder else {}
    races = [
        (Race(name, rows, plan.swept, earlier.get(name)), rows) for name, rows in parts.items()
    ]
    if all(race.size < 2 for race, _ in races):
        raise InputError(
            "race: there is only one contender. Sweep the algorithm or one of its settings, as in "
            "-m algorithm=de,jade 'seed=range(20)'."
        )
    return [race if race.size > 1 else FullGrid(rows) for race, rows in races]
