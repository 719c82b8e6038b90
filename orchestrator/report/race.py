"""The tables of a race: who remains, and who left when."""

from collections import Counter
from typing import Any

from orchestrator.page.items import Item, Table
from orchestrator.report.parts import Part
from orchestrator.report.summaries import FORMATS, score_and_interval
from orchestrator.store.tuning import Record
from orchestrator.wording import counted

_FORMATS = FORMATS | {"mean rank": ".2f", "p": ".2g"}


def race_summary(part: Part, record: Record) -> list[Table]:
    """The contenders that had every run, best first."""
    kept = [each for each in record["contenders"] if not each["exit"]]
    kept.sort(key=lambda each: each["rank"])
    names = _names(part, record)
    runs = part.runs[part.runs["contender"].isin([names[each["name"]] for each in kept])]
    groups = runs.groupby("contender")
    scores = score_and_interval(runs, "contender").reindex(list(groups.groups))
    score, rows = f"mean {part.score_name}", []
    for each in kept:
        name = names[each["name"]]
        own = groups.get_group(name)
        row = {"rank": 1 + sum(other["rank"] < each["rank"] for other in kept), "contender": name}
        row["mean rank"] = each["rank"]
        row[score], row[f"{score} ±"] = scores.loc[name]
        row["mean value"] = own["value"].mean() if len(part.cases) == 1 else None
        failed = int(own["failed"].sum())
        rows.append(row | {"runs": int(own["finished"].sum()), "failed": failed or None})
    note = (
        f"{_cost(record)} The mean rank is among those that remain, within each problem and seed. "
        f"{part.score_note} ± is half a 95% interval. These seeds chose the contenders and so "
        "flatter them: for a figure to publish, run them on new seeds."
    )
    title = f"Still in the race: {len(kept):,} of {counted(len(record['contenders']), 'contender')}"
    return [Table("ranking", title, rows, note, _FORMATS)]


def race_details(part: Part, record: Record) -> list[Item]:
    """Who left when, and what each round held."""
    names = _names(part, record)
    gone = [each for each in record["contenders"] if each["exit"]]
    gone.sort(key=lambda each: (-each["exit"]["round"], each["exit"]["rank"]))
    failures = part.runs.groupby("contender")["failed"].sum()
    exits = [
        {
            "contender": names[each["name"]],
            "left after round": each["exit"]["round"],
            "runs": each["exit"]["instances"],
            "failed": int(failures[names[each["name"]]]) or None,
            "its mean rank": each["exit"]["rank"],
            "best mean rank": each["exit"]["best_rank"],
            "among": each["exit"]["field"],
            "p": each["exit"]["p_value"],
        }
        for each in gone
    ]
    note = (
        "After each round the contenders are ranked within every problem and seed so far, with "
        "failed runs last. One leaves if Friedman's test and Conover's comparison with the best "
        f"both reject at level {record['level']}; between two, the sign test decides. As in irace, "
        "p is not corrected for the many tests, so a contender as good as the best can leave by "
        "chance. Contenders that left have fewer runs, on fewer problems or seeds."
    )
    leaving = Counter(each["exit"]["round"] for each in gone)
    rounds = [
        {
            "round": number,
            "contenders": each["contenders"],
            "runs": each["contenders"] * len(each["instances"]),
            "left after it": leaving[number],
            "on": _instances(each["instances"]),
        }
        for number, each in enumerate(record["rounds"], 1)
    ]
    return [
        Table("race_exits", "Who left when", exits, note, _FORMATS),
        Table("race_rounds", "Rounds", rounds),
    ]


def _names(part: Part, record: Record) -> dict[str, str]:
    """The report's name for each of the record's contenders."""
    by_folder = dict(zip(part.runs["folder"], part.runs["contender"], strict=True))
    return {each["name"]: by_folder[each["folder"]] for each in record["contenders"]}


def _cost(record: Record) -> str:
    each = sum(len(one["instances"]) for one in record["rounds"])
    done = sum(one["contenders"] * len(one["instances"]) for one in record["rounds"])
    covered = each * len(record["contenders"])
    full = record.get("grid_runs", covered)
    text = f"The race took {done:,} of the grid's {full:,} runs ({done / full:.0%})."
    if covered < full:
        text += " It ended early, since further runs did not tell those that remain apart."
    elif len(record["rounds"]) == 1:
        text += (
            f" It could save none, since the first test comes after {record['first_test']} runs of "
            "each contender; give it more seeds."
        )
    return text


def _instances(instances: list[Any]) -> str:
    seeds: dict[str, list[str]] = {}
    for problem, seed in instances:
        seeds.setdefault(problem, []).append(str(seed))
    return "; ".join(
        f"{problem}: seed{'s' * (len(own) > 1)} {', '.join(own)}" for problem, own in seeds.items()
    )
