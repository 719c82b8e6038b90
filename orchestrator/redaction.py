"""Removal of credentials from whatever is shown or stored."""

import re

# Greedy up to the last @, since passwords are often pasted in without escaping.
_USER = re.compile(r"(?<=://)\S*@")
_QUERY = re.compile(r"(?i)([?&;][\w.-]*(?:password|passwd|pwd|token|secret|key|sig)\w*=)[^&\s'\"]+")


def redact(text: str) -> str:
    """The text, with the user, password and secret parameters of each URI taken out."""
    return _QUERY.sub(r"\1***", _USER.sub("", text))
