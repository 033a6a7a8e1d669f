"""The `unspin` command. Its modules are private."""

import sys

from ._streams import guarded_streams, lost_output

_INTERRUPTED = 130


def main() -> None:
    """Run the command in `sys.argv`, and raise `SystemExit`. The process is left as it was."""
    with guarded_streams():
        try:
            from ._app import command_for

            command_for(sys.argv[1:])(prog_name="unspin")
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
