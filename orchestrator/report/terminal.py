"""The ranked table for the terminal."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from orchestrator.report.items import Table
from orchestrator.report.parts import Part, load_parts
from orchestrator.report.summaries import ranking_table, results_table
from orchestrator.wording import counted

_RANKED = 12
_PROBLEMS = 60
_BY_PROBLEM = ("problem", "runs", "failed", "mean", "mean sd", "best", "efficiency", "bound")


def ranking(study_folder: Path, swept: Sequence[str]) -> RenderableType:
    """The best contenders of each part; or each problem's results, where there is only one."""
    return Group(*(shown for part in load_parts(study_folder, swept) for shown in _shown(part)))


def _shown(part: Part) -> list[RenderableType]:
    if len(part.standings) > 1:
        table, limit = ranking_table(part, by_problem=False), _RANKED
        title = f"{counted(len(table.rows), 'contender')} on {counted(len(part.cases), 'problem')}"
        note = part.score_note
        has_interval = any("±" in name for name in table.columns)
        note += " ± is half a 95% interval." if has_interval else " Too few seeds for intervals."
    else:
        table, limit = results_table(part), _PROBLEMS
        rows = [{name: row[name] for name in _BY_PROBLEM} for row in table.rows]
        table, title = replace(table, rows=rows), str(part.standings.index[0])
        note = part.score_note if part.score_name != "score" else ""
    if len(table.rows) > limit:
        note += f" The other {len(table.rows) - limit:,} are in the report."
    heading = Text(f"{part.name}: {title}" if part.name else title, "bold")
    return [heading, _rich(table, limit), Text(f"{note.strip()}\n", "dim")]


def _rich(table: Table, limit: int) -> RichTable:
    header, cells, texts = table.shown(limit)
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, is_text in zip(header, texts, strict=True):
        shown.add_column(Text(name), justify="left" if is_text else "right", overflow="fold")
    for row in cells:
        # As Text, a label such as [red] is not taken for markup.
        shown.add_row(*map(Text, row))
    return shown
