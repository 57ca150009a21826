"""The one error that stands for a user's mistake, and the phrases that such errors share."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType

_WINDOWS_LETTERS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}


class UserError(ValueError):
    """Bad input. The message names the cause and the remedy; the command line prints it and exits with 2.

    Example:
        >>> raise eegplat.UserError("features.mine.order must be 1 or more: got 0.")
        Traceback (most recent call last):
        eegplat.errors.UserError: features.mine.order must be 1 or more: got 0.
    """


def require(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional module, or say which extra of eegplat brings it.

    Args:
        module: Its import path.
        extra: The extra of eegplat that installs it.
        purpose: What needs it, as the user would name that.

    Returns:
        The module.

    Example:
        >>> torch = eegplat.require("torch", extra="torch", purpose="classifier=mlp")
    """
    try:
        return import_module(module)
    except ImportError as error:
        raise UserError(
            f"{purpose} needs {module}, which could not be imported ({error}). "
            f'Install the extra: pip install ".[{extra}]" in eegplat\'s folder.'
        ) from error


def unknown(what: str, given: str, allowed: Iterable[str]) -> UserError:
    """The error for a name that is not among the allowed ones, with the nearest match."""
    choices = sorted(allowed)
    lowered = {choice.lower(): choice for choice in choices}
    near = get_close_matches(given.lower(), lowered, n=1)
    hint = f" Did you mean '{lowered[near[0]]}'?" if near else ""
    return UserError(f"Unknown {what} '{given}'.{hint} Available: {listed(choices, 40) or 'none'}.")


def listed(items: Iterable[object], most: int = 8) -> str:
    """'a, b, c and 4 more'."""
    names = [str(item) for item in items]
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def redacted(text: str) -> str:
    """The text without the password of any URI in it."""
    return re.sub(r"(://[^\s/:]*):(?!\d+/)\S*@", r"\1:***@", text)


def readable(text: str) -> str:
    """The text with each byte of a file name that is not UTF-8 as the letter that Windows means by it.

    Python keeps such a byte as a lone surrogate, which no table, page or store can hold. Archives made on
    Windows leave these names behind.
    """
    return text if text.isascii() else text.translate(_WINDOWS_LETTERS)
