"""Carries out the examples on a page of the manual, as its reader would.

A block with `title="name"` is saved under that name. `sh` and `python` blocks are run. The lines
of a `text` block must be in the output before it, digits aside. A `console` block is not run.
"""

import contextlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
_BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def examples(page):
    """Each block's language, file name and text."""
    return _BLOCK.findall((DOCS / page).read_text("utf-8"))


def follow(page, folder):
    """Run the page in the folder, and return the variables that its Python has set."""
    variables, output = {}, ""
    for language, name, text in examples(page):
        if name:
            (folder / name).write_text(text, "utf-8")
        elif language == "sh":
            output = shell(text, folder)
        elif language == "python":
            with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(text, variables)
            output = printed.getvalue()
        elif language == "text":
            for line in text.splitlines():
                assert line.strip() == "..." or _shape(line) in _shape(output), (line, output)
    return variables


def shell(script, folder, python=sys.executable, **variables):
    """The output of a script in which `python` is the given one. Any failing command fails it."""
    inherited = ("PYTHONPATH", "RAY_ADDRESS", "MLFLOW_TRACKING_URI")
    environment = {name: text for name, text in os.environ.items() if name not in inherited}
    environment["PATH"] = f"{Path(python).parent}{os.pathsep}{environment['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script],
        cwd=folder,
        env=environment | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def _shape(text):
    return re.sub(r"[\s─]+", " ", re.sub(r"[0-9a-f]{16}|-?\d[\d.,]*(e-?\d+)?", "#", text)).strip()
