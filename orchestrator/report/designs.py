"""The best design of each problem."""

import csv
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from orchestrator.report.items import Image, Item, Table, file_name
from orchestrator.report.parts import Part
from orchestrator.wording import VALUE_NAMES, at_least


def design_items(folder: Path, parts: Sequence[Part]) -> list[Item]:
    """For each problem, its best run's design and sensitivity picture."""
    runs = pd.concat([part.runs for part in parts])
    runs = runs[runs["finished"]].assign(loss=lambda done: done["sign"] * done["value"])
    items: list[Item] = []
    for case, own in runs.groupby("case", sort=False):
        best = own.sort_values("loss", kind="stable").iloc[0]
        note = f"{VALUE_NAMES[best['criterion']]} = {best['value']:.7g}"
        if pd.notna(best["efficiency_bound"]):
            bound = at_least(best["efficiency_bound"])
            note += f", at least {bound} as efficient as the best approximate design"
        note += f". Found by {best['contender']} with seed {best['seed']}; its files are in "
        note += f"{best['folder']}, where design.csv has full precision."
        rows = _rows(folder / best["folder"])
        items.append(Table(f"best_{file_name(case)}", f"Best design of {case}", rows, note))
        if (picture := folder / best["folder"] / "sensitivity.png").exists():
            items.append(Image(f"Sensitivity picture of {case}", picture.read_bytes()))
    return items


def _rows(run: Path) -> list[dict[str, str | float]]:
    """The run sheet if there is one, since its rounding keeps the constraints."""
    for name in ("run_sheet.csv", "design.csv"):
        if (run / name).exists():
            with (run / name).open(encoding="utf-8-sig", newline="") as file:
                rows = list(csv.DictReader(file))
            return [{k: _cell(v, name == "design.csv") for k, v in row.items()} for row in rows]
    return []


def _cell(text: str, may_round: bool) -> str | float:
    try:
        number = float(text)
    except ValueError:
        return text.removeprefix("'")
    return number if (may_round and "." in text) or f"{number:.6g}" == text else text
