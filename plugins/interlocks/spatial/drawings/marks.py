"""How a drawing says that a zone is keep-out: by a `keep` property, or in words."""

import re
from collections.abc import Mapping
from typing import Any

from gateway.sdk import ConfigError, suggest

from .zones import shown

_OUT = (
    r"(keep|stay) ?outs?|no ?(go|fly|entry|drive|sail)s?|nfz|exclusions?|excluded?|forbidden"
    r"|prohibited|off ?limits|out of bounds|do not enter"
    r"|sperr(zone|gebiet)e?n?|verboten|interdite?s?|prohibid[ao]s?"
)
_SAYS_OUT = re.compile(rf"\b({_OUT})( ?(zone|area)s?)?\b").search
_SAYS_IN = re.compile(r"\b((keep|stay) ?ins?|inclusions?)( ?(zone|area)s?)?\b").search
# "Field without the no-go areas" speaks of keep-outs, and is not one.
_ONLY_MENTIONS = re.compile(
    rf"\b(with|without|not?|non|and|minus|less|except|incl|including|excluding|outside)"
    rf" (\w+ )?({_OUT})"
).search
_HINTS = re.compile(r"\b(restricted|avoid|danger|hazards?|obstacles?(?! course))\b").search
_NAMES = ("name", "title", "label", "layer", "folder")


def keep_property(properties: Mapping[str, Any], name: str) -> str | None:
    """Gives "in", "out", or None if the zone has no such property."""
    # A keep-out zone that was misread as keep-in would open what it was meant to close.
    for key in properties:
        if key.startswith("keep") and key != "keep":
            raise ConfigError(
                f"""{name} has the property '{shown(key)}'; write "keep": "out" or "in\""""
            )
    if properties.get("keep") is None:
        return None
    keep = str(properties["keep"]).strip().lower()
    if keep not in ("in", "out"):
        raise ConfigError(f"{name} has keep = '{shown(keep)}'; {suggest(keep, ('in', 'out'))}")
    return keep


def keep_by_name(name: str) -> str | None:
    """Gives "in", "out", "unclear" if it could mean either, or None if it says nothing."""
    words = _words(name)
    if _SAYS_OUT(words):
        return "unclear" if _SAYS_IN(words) or _ONLY_MENTIONS(words) else "out"
    return "in" if _SAYS_IN(words) else None


def sign_of_keep_out(properties: Mapping[str, Any]) -> str | None:
    """Which property, if any, suggests that a zone with no `keep` was meant as keep-out."""
    for key, value in properties.items():
        text = value if isinstance(value, str) else ""
        if keep_by_name(text) == "out" or (key in _NAMES and _HINTS(_words(text))):
            return f"its {shown(key)} is '{shown(text)}'"
        flag = str(value).lower()
        if (keep_by_name(key), flag) in (("out", "true"), ("out", "yes"), ("in", "false")):
            return f"its {shown(key)} is {flag}"
    return None


def _words(text: str) -> str:
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:2000])
    return " ".join(re.findall(r"[^\W\d_]+", apart.lower()))
