"""The numbers of a JCAMP-DX table, plain or in its compressed forms SQZ, DIF and DUP."""

import re

import numpy as np

from unspin.sdk import Array, InputError

# A letter stands for the sign and the first digit.
_FIRST = {
    letter: (form, f"{sign}{digit}")
    for form, sign, letters in (
        ("value", "", "@ABCDEFGHI"),
        ("value", "-", " abcdefghi"),
        ("difference", "", "%JKLMNOPQR"),
        ("difference", "-", " jklmnopqr"),
        ("repeat", "", " STUVWXYZs"),
    )
    for digit, letter in enumerate(letters)
    if letter != " "
}
# E and e are digits of SQZ, but before a sign they begin an exponent.
_WORD = re.compile(r"[-+@%A-Za-s]?[\d.]+(?:[Ee][-+]\d+)?|[@%A-Za-s]")
_FOREIGN = re.compile(r"[^-+@%A-Za-s\d.,;\s]")


def ordinates(lines: list[str], count: int) -> Array:
    """The `count` values of lines that each begin with an abscissa, as in (X++(Y..Y))."""
    values: list[float] = []
    is_check = False  # After a difference, the next line first repeats the last value.
    try:
        for line in filter(str.strip, lines):
            if _FOREIGN.search(line):
                raise ValueError(f"'{line[:30]}' is no row of numbers")
            step = None
            for k, word in enumerate(_WORD.findall(line)[1:]):
                form, first = _FIRST.get(word[0], ("value", word[0]))
                number = float(first + word[1:])
                if form == "repeat":
                    times = min(int(number) - 1, count + 1 - len(values))
                    values += [values[-1] + (step or 0) * (n + 1) for n in range(times)]
                elif form == "difference":
                    values.append(values[-1] + (step := number))
                elif k or not is_check:
                    values.append(number)
                    step = None
                elif abs(number - values[-1]) > 1e-6 * abs(number):
                    raise ValueError("a line does not go on from the one before")
            is_check = step is not None
        if len(values) != count:
            raise ValueError(f"a page has {len(values):,} values, and VAR_DIM claims {count:,}")
    except (ValueError, IndexError, OverflowError) as error:
        raise InputError(f"It is truncated or damaged ({error}). Export it again.") from None
    return np.array(values)
