"""Text with no password or key in it."""

from __future__ import annotations

import os
import re
from urllib.parse import unquote

_SECRET = (
    r"(?i)((?:\b\w*(?:password|pwd|token|secret)"
    r"|[?&][\w-]*(?:secret|access|credential|signature)\w*)=)"
)
_QUOTED = r"'(?:\\.|[^'])*'(?!\S)|\{[^}]*\}"
#: A bare & or space may be a part of a password, so that ends only at one of libpq's settings.
_SETTING = (
    r"[&\s]+(?:host|hostaddr|port|dbname|user|service|options|passfile|application_name"
    r"|client_encoding|connect_timeout|target_session_attrs|(?:ssl|gss|keepalives)\w*)\s?="
)
_USER = r"(\w://[^\s:/]*:)"
#: In a message, a password ends at a space, unless it is in a URL. A port is none.
_IN_TEXT = (
    re.compile(rf"{_USER}(\S+|(?!\d+\b).+?)(?=@)"),
    re.compile(rf"{_SECRET}({_QUOTED}|(?:(?!{_SETTING})\S)+)"),
    re.compile(r"()\b(A[KS]IA[A-Z0-9]{16})\b"),  # The id of a key at AWS.
)
_IN_ADDRESS = (
    re.compile(rf"(?s){_USER}(.+)(?=@)"),
    re.compile(rf"{_USER}(?!\d+\b)([^@/]+)$"),
    re.compile(rf"(?is)(\b(?:ssl)?password\s*=\s*)({_QUOTED}|(?:(?!{_SETTING}).)+)"),
    re.compile(r"(?s)(s3://)([^/:]+)(?=:.*@)"),
    re.compile(rf"{_SECRET}({_QUOTED}|(?:(?!{_SETTING}).)+)", re.S),
)
_KEYS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_SHORTEST_WORD = 3
#: A shorter one is a word such as test, which a message may well have for another reason.
_SHORTEST_KEY = 12


def hidden(text: str, address: str = "") -> str:
    """A text without the passwords in it, any that `address` holds, or the environment's keys."""
    secrets = [found for pattern in _IN_ADDRESS for _, found in pattern.findall(address)]
    forms = {form for each in secrets for form in (each, unquote(each), repr(each)[1:-1])}
    keys = {key for name in _KEYS if len(key := os.environ.get(name, "")) >= _SHORTEST_KEY}
    for secret in sorted(forms | keys, key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    # A driver that has cut an address in the wrong place quotes a piece of it.
    for piece in {piece for form in forms for piece in re.findall(r"[^&=@/:?#,\s]+", form)}:
        before = r"(?<!\w)" if len(piece) >= _SHORTEST_WORD else r"(?<=[\"'(:])"
        text = re.sub(rf"{before}{re.escape(piece)}(?!\w)", "***", text)
    for pattern in _IN_TEXT:
        text = pattern.sub(r"\1***", text)
    return text
