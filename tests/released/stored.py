"""Puts what an earlier release stored where a command finds it."""

import shutil
import sqlite3
import tarfile
from contextlib import closing

from orchestrator.cli import run_command


def unpack(stored, folder):
    shutil.copytree(stored / "inputs", folder, dirs_exist_ok=True)
    with tarfile.open(stored / "results.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    with closing(sqlite3.connect(folder / "results" / "mlflow.db")) as db, db:
        for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
            update = f"UPDATE {table} SET {column} = replace({column}, 'file:///WORKING_FOLDER', ?)"
            db.execute(update, [folder.as_uri()])
    return folder / "results"


def give(line):
    assert run_command([*line.split(), "workers=0"]) == 0
