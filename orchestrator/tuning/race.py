"""`race=true`: the contenders of a grid get the same runs, until they are shown to be worse."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from orchestrator.config.keys import changes_problem
from orchestrator.config.plan import Row
from orchestrator.store.tuning import Record
from orchestrator.tuning.elimination import FIRST_TEST, LEVEL, Elimination, Instance
from orchestrator.tuning.ranks import ranked, score_of
from orchestrator.tuning.strategy import Reader, Round
from orchestrator.wording import counted
from problems.errors import InputError


class Race:
    """The race of one part of a study. `size` is the number of its contenders.

    If the `earlier` record of the part is of a race that could not end early, this one cannot
    either, so that all its runs stay in the table.
    """

    def __init__(
        self, part: str, rows: Sequence[Row], swept: Sequence[str], earlier: Record | None
    ) -> None:
        self._part, self._all = part, rows
        self._asked: set[str] = set()
        entries = _contenders(rows, swept)
        self._names, self._runs = list(entries), list(entries.values())
        self.size, self.typical, self.most_runs = len(entries), rows, len(rows)
        instances = list(dict.fromkeys(each for runs in self._runs for each in runs))
        for name, runs in entries.items():
            for problem, seed in (each for each in instances if each not in runs):
                raise InputError(
                    f"race: all contenders need the same problems and seeds, but '{name}' has no "
                    f"run on {problem} with seed {seed}. Pick blocks that agree, with block= or "
                    "problem=."
                )
        may_end_early = not earlier or earlier["method"] != "race" or earlier.get("may_end_early")
        self._rule = Elimination(self.size, instances, may_end_early=bool(may_end_early))
        self._history: list[Record] = []
        self._folders: dict[int, str] = {}

    @property
    def rows(self) -> list[Row]:
        return [row for row in self._all if row.run.key in self._asked]

    def rounds(self, read: Reader) -> Iterator[Round]:
        rule = self._rule
        for number, instances in enumerate(rule.rounds(), 1):
            by_instance = [[self._runs[who][each] for who in rule.alive] for each in instances]
            rows = [row for own in by_instance for row in own]
            self._asked.update(row.run.key for row in rows)
            self._history.append({"contenders": len(rule.alive), "instances": instances})
            field = f"{len(rule.alive)} of {counted(self.size, 'contender')}"
            yield Round(rows, f"{self._part}: " * bool(self._part) + f"Round {number}, {field}")
            for own in by_instance:
                results = [read(row) for row in own]
                rule.add(ranked([score_of(result) for result in results]))
                for who, result in zip(rule.alive, results, strict=True):
                    self._folders.setdefault(who, result["folder"] if result else "")

    def record(self) -> Record:
        rule = self._rule
        final = dict(zip(rule.alive, rule.ranks().mean(axis=0), strict=True))
        contenders = [
            {"name": name, "folder": self._folders[who], "rank": final.get(who)}
            | {"exit": asdict(rule.exits[who]) if who in rule.exits else None}
            for who, name in enumerate(self._names)
        ]
        return {
            "part": self._part,
            "method": "race",
            "level": LEVEL,
            "first_test": FIRST_TEST,
            "may_end_early": rule.may_end_early,
            "grid_runs": sum(map(len, self._runs)),
            "rounds": self._history,
            "contenders": contenders,
        }


def _contenders(rows: Sequence[Row], swept: Sequence[str]) -> dict[str, dict[Instance, Row]]:
    """Each contender's runs. As in the report, a setting that only follows the problem, such as a
    budget for each, makes no contender of its own.
    """
    of_problem = [key for key in swept if changes_problem(key)]
    settings = [key for key in swept if key != "block" and key not in of_problem]
    cases = [_label(row.run.recipe.problem.name, row, of_problem) for row in rows]
    first: dict[tuple[str, str], Row] = {}
    varied: set[tuple[str, str]] = set()
    for row, case in zip(rows, cases, strict=True):
        algorithm = row.run.recipe.algorithm
        other = first.setdefault((algorithm, case), row).labels
        varied.update((algorithm, key) for key in settings if row.labels.get(key) != other.get(key))
    entries: dict[str, dict[Instance, Row]] = {}
    for row, case in zip(rows, cases, strict=True):
        algorithm = row.run.recipe.algorithm
        name = _label(algorithm, row, [key for key in settings if (algorithm, key) in varied])
        known = entries.setdefault(name, {}).setdefault((case, row.run.seed), row)
        if known.run.key != row.run.key:
            raise InputError(f"race: two different runs are both '{name}' on {case}. Rename one.")
    return entries


def _label(name: str, row: Row, keys: Sequence[str]) -> str:
    given = [f"{key}={row.labels[key]}" for key in keys if row.labels.get(key) is not None]
    return " ".join([name, *given])
