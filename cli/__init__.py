"""The `unspin` command. Its modules are private."""

import sys

from .._base.interrupts import ignore_hasty_repeats
from ._collector import spare_imports
from ._deferred import defer_seldom_used
from ._streams import harden, lost_output

_INTERRUPTED = 130


def main() -> None:
    ignore_hasty_repeats()
    harden()
    spare_imports()
    defer_seldom_used()
    try:
        from ._app import app_for

        app_for(sys.argv[1:])(prog_name="unspin")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except SystemExit:
        if failure := lost_output():
            print(
                f"Error: What was printed is incomplete ({failure.strerror}). Files that were "
                "saved are whole. Free some space, or send the output elsewhere.",
                file=sys.stderr,
            )
            sys.exit(2)
        raise
