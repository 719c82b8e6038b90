"""Checkpoints: a line of JSON that says what follows, then a pickle."""

import hashlib
import json
import pickle
from pathlib import Path

from orchestrator.store.atomic import write_files
from orchestrator.store.results import CHECKPOINT, versions

FORMAT = 1


class BadCheckpoint(Exception):
    """The checkpoint cannot be used. The message says why."""


def save_checkpoint(folder: Path, key: str, progress: object) -> None:
    """Replace the run's checkpoint."""
    body = pickle.dumps(progress, pickle.HIGHEST_PROTOCOL)
    write_files(folder, {CHECKPOINT: json.dumps(_header(key, body)).encode() + b"\n" + body})


def load_checkpoint(folder: Path, key: str) -> object | None:
    """What was saved, or None if there is no checkpoint."""
    try:
        first, _, body = (folder / CHECKPOINT).read_bytes().partition(b"\n")
        header, expected = dict(json.loads(first)), _header(key, body)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError):
        raise BadCheckpoint("it is unreadable") from None
    if header.get("format") != FORMAT or header.get("release") != expected["release"]:
        raise BadCheckpoint("another release wrote it")
    if header != expected:
        raise BadCheckpoint("it is torn")
    try:
        return pickle.loads(body)
    except Exception as error:
        raise BadCheckpoint(f"it does not load: {error}") from None


def drop_checkpoint(folder: Path) -> None:
    """Remove the run's checkpoint, if it has one."""
    (folder / CHECKPOINT).unlink(missing_ok=True)


def _header(key: str, body: bytes) -> dict[str, object]:
    return {
        "format": FORMAT,
        "release": versions()["doe-orchestrator"],
        "run": key,
        "sha256": hashlib.sha256(body).hexdigest(),
    }
