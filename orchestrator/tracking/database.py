"""The SQLite file of a local tracking store."""

import os
import shutil
import sqlite3
import tempfile
from contextlib import closing, suppress
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

from orchestrator.tracking.location import ARTIFACTS


def prepare_database(path: Path) -> str:
    """Create the file if it is missing, and return its URI."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(f".{path.name}.lock")):
        if not path.exists() or not path.stat().st_size:
            _create(path)
    # MLflow also makes the parent folder of the URI as it is spelt, so escape only if we must.
    spelt = str(path)
    return f"sqlite:///{quote(spelt) if '%' in spelt or '?' in spelt else spelt}"


def artifact_root(database: Path) -> str:
    """Where the artifacts of a local store go."""
    return (database.parent / ARTIFACTS).as_uri()


def follow_move(database: Path) -> None:
    """MLflow keeps absolute paths to artifacts. Mend them if the output folder has moved."""
    root, marker = artifact_root(database), f"/{ARTIFACTS}/"
    with closing(sqlite3.connect(database, timeout=20)) as db, db:
        located = db.execute("SELECT experiment_id, artifact_location FROM experiments").fetchall()
        for experiment, old in located:
            new = f"{root}/{old.rpartition(marker)[2]}"
            if old.startswith("file:") and marker in old and old != new:
                db.execute(
                    "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?",
                    (new, experiment),
                )
                db.execute(
                    "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?) "
                    "WHERE experiment_id = ?",
                    (new, len(old) + 1, experiment),
                )


def latest_experiment(database: Path, name: str | None) -> str | None:
    """The id of the experiment of that name, or with None, of the one that ran last."""
    query = (
        "SELECT e.experiment_id FROM experiments e JOIN runs r USING (experiment_id) "
        "WHERE e.lifecycle_stage = 'active' AND (?1 IS NULL OR e.name = ?1) "
        "ORDER BY r.start_time DESC LIMIT 1"
    )
    with closing(sqlite3.connect(database, timeout=20)) as db:
        found = db.execute(query, (name,)).fetchone()
    return str(found[0]) if found else None


def _create(path: Path) -> None:
    """MLflow takes seconds over its schema, and a kill in between would leave it torn.

    So it is made elsewhere and moved into place, and an empty copy is kept for the next time.
    """
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "doe-orchestrator"
    template = cache / f"mlflow-{metadata.version('mlflow')}.db"
    if _is_whole(template):
        _copy(template, path)
        return
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder) / "empty.db"
        SqlAlchemyStore(f"sqlite:///{fresh}", f"file:///{ARTIFACTS}").engine.dispose()
        _copy(fresh, path)
        with suppress(OSError):
            cache.mkdir(parents=True, exist_ok=True)
            _copy(fresh, template)


def _is_whole(database: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{database.absolute().as_uri()}?mode=ro", uri=True)) as db:
            return db.execute("SELECT count(*) FROM experiments").fetchone() == (1,)
    except sqlite3.Error:
        return False


def _copy(source: Path, target: Path) -> None:
    part = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        shutil.copyfile(source, part)
        os.replace(part, target)
    finally:
        part.unlink(missing_ok=True)
