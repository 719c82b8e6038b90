"""The one error that means "mend your input"."""

from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import ValidationError


class InputError(ValueError):
    """Bad input. The message names the key and the mend, and is shown without a traceback."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or else lists the valid ones."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    close = get_close_matches(str(word).lower(), by_lower, n=1, cutoff=0.5)
    if close:
        return f"Did you mean '{by_lower[close[0]]}'?"
    if not names:
        return "Remove it."
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def explain(error: ValidationError, prefix: str, known: Iterable[str]) -> InputError:
    """Reword pydantic's first complaint. `known` are the keys that are valid under `prefix`."""
    faults = error.errors()
    fault = next((f for f in faults if f["type"] == "extra_forbidden"), faults[0])
    key = ".".join(str(part) for part in (prefix, *fault["loc"]) if part != "")
    if fault["type"] == "extra_forbidden":
        return InputError(f"{key}: unknown key. {suggestion(fault['loc'][-1], known)}")
    if fault["type"] == "missing":
        return InputError(f"{key}: this key is required; add it.")
    if fault["type"] == "value_error":
        return InputError(f"{key}: {fault['msg'].removeprefix('Value error, ')}")
    wanted = fault["msg"].removeprefix("Input ")
    return InputError(f"{key}: {wanted[0].lower()}{wanted[1:]}, not {repr(fault['input'])[:60]}.")
