"""tuning.json: the decisions of a race or of trials, which the report explains.

Nothing resumes from it. A command that continues a study decides again from the runs' results, and
takes from here only which rule a race had.
"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from orchestrator.store.atomic import write_files
from orchestrator.store.results import encoded

Record = dict[str, Any]

_NAME = "tuning.json"
_FORMAT = 1


def write_tuning(study_folder: Path, records: Sequence[Record]) -> None:
    """A record for each part of the study. With none, an earlier command's file is removed."""
    if records:
        write_files(study_folder, {_NAME: encoded({"format": _FORMAT, "parts": records})})
    else:
        (study_folder / _NAME).unlink(missing_ok=True)


def read_tuning(study_folder: Path, part: str) -> Record | None:
    """The record of that part, or None if it ran as a full grid."""
    try:
        records = json.loads((study_folder / _NAME).read_bytes())["parts"]
    except (FileNotFoundError, ValueError):
        return None
    return next((record for record in records if record["part"] == part), None)
