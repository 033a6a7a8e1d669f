"""The command as a program, which has its process to itself."""

import gc

from .._base.interrupts import ignore_hasty_repeats
from . import main

# Imports create many objects and no garbage. At Python's own threshold, the collector's walks
# through them slow a short command. Inverting leaves next to no garbage either.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def program() -> None:
    ignore_hasty_repeats()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        main()
    finally:
        gc.freeze()  # Python would walk through every module once more as it exits.


if __name__ == "__main__":
    program()
