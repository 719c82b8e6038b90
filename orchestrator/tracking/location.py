"""Where the tracking store is, and how MLflow is kept from talking to anything else."""

import os
import socket
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import unquote, urlsplit

from orchestrator.redaction import redact
from problems.errors import InputError

DATABASE = "mlflow.db"
ARTIFACTS = "mlartifacts"

_QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "OPENBLAS_NUM_THREADS": "1",
}
# Left alone, a call to a server that has gone stalls for minutes. We do our own retrying.
_IMPATIENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "15"}
_DATABASE_PORTS = {"postgresql": 5432, "mysql": 3306, "mssql": 1433}
_PROBE_SECONDS = 5


def mlflow_environment() -> dict[str, str]:
    """For a child process that imports MLflow."""
    environment = _IMPATIENT | dict(os.environ) | _QUIET
    environment.pop("MLFLOW_TRACKING_URI", None)
    return environment


def is_server(uri: str | None) -> bool:
    """Whether the store is an MLflow server, which keeps the artifacts too."""
    return uri is not None and uri.lower().startswith(("http://", "https://"))


def database_file(uri: str | None, output: Path) -> Path | None:
    """The SQLite file, if the store is one."""
    if uri is None:
        return output / DATABASE
    if uri.startswith("sqlite:///"):
        return Path(unquote(uri.removeprefix("sqlite:///").partition("?")[0])).absolute()
    return None


def check_reachable(uri: str | None) -> None:
    """Refuse, within seconds, a store that cannot work."""
    if uri is None or uri.startswith(("sqlite:///", "databricks")):
        return
    try:
        parts = urlsplit(uri)
        port = parts.port or _DATABASE_PORTS.get(parts.scheme.partition("+")[0])
    except ValueError:
        raise InputError(
            "tracking.uri: it is no valid URI. Write any / ? # in a password as %2F %3F %23."
        ) from None
    if not parts.netloc and port is not None:
        return
    if not parts.hostname or not (is_server(uri) or port):
        raise InputError(
            f"tracking.uri: '{redact(uri)}' is no tracking store. Use http://HOST:PORT, "
            "sqlite:///FILE or a database's URI."
        )
    try:
        if is_server(uri):
            health = f"{redact(uri).partition('?')[0].rstrip('/')}/health"
            urllib.request.urlopen(health, timeout=_PROBE_SECONDS).close()
        else:
            socket.create_connection((parts.hostname, port), _PROBE_SECONDS).close()
    except urllib.error.HTTPError:
        return  # It answers. Whether it lets us in is for MLflow's client to say.
    except Exception as error:
        reason = getattr(error, "reason", error)
        # The client may have been given a certificate that this probe does not know of.
        if "CERTIFICATE" not in str(reason):
            raise InputError(
                f"tracking.uri: cannot reach {redact(uri)}: {reason}. Start the server, or leave "
                "tracking.uri and MLFLOW_TRACKING_URI unset to track in the output folder."
            ) from None


def experiment_link(server: str, experiment_id: str | None) -> str:
    """MLflow opens on its GenAI view, where our runs seem to be missing, unless told otherwise."""
    page = f"/{experiment_id}/runs" if experiment_id else ""
    return f"{redact(server).rstrip('/')}/#/experiments{page}?workflowType=machine_learning"
