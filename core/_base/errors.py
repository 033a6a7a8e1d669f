"""The one error that users are meant to see, and the wording shared by its messages."""

import difflib
import errno
import importlib
from collections.abc import Iterable
from types import ModuleType


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the cure."""


class PluginWarning(UserWarning):
    """A plugin is left out."""


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """Build the error for a name that is not among `known`, suggesting the nearest."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return InputError(f"Unknown {what} '{name}'.{hint} {choices}")


def explained(error: OSError) -> tuple[str, str]:
    """The cause of a failed file operation, and a sentence with its likely cure."""
    if error.errno == errno.ENAMETOOLONG:
        cure = "Use a shorter name, or a folder nearer the top."
    elif error.errno in (errno.EINVAL, errno.EILSEQ):
        cure = 'Use a shorter name, with none of < > : " | ? * in it.'
    elif error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        cure = "Free some space, or choose another place."
    elif isinstance(error, PermissionError) or error.errno == errno.EBUSY:
        cure = "Close any program that has it open, and check its rights."
    else:
        cure = "Check the path and its disk, or choose another place."
    return str(error.strerror or error).rstrip("."), cure


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra of unspin brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which is not installed. Run: pip install 'unspin[{extra}]' "
            f"(in a checkout: pip install '.[{extra}]')."
        ) from error
