"""What a column's heading says: its role, its unit, and the experiment."""

import contextlib
import functools
import re
import unicodedata
from dataclasses import dataclass

from unspin.sdk import InputError, to_si

AXIS_ROLES = ("time", "b", "gradient")
#: Stands for `ir` or `sr` until the signal has shown which.
RECOVERY = "recovery"

# Headings are compared in lower case, in which `to_si` does not know these.
_UNITS = {
    name: ("gradient", to_si(symbol, "T/m"))
    for symbol in ("T/m", "mT/m", "G/cm", "G/mm")
    for name in (symbol.lower(), symbol.replace("G", "gauss"))
}
_UNITS |= dict.fromkeys(("ppm", "hz", "khz", "mhz"), ("frequency", 1.0))

# The first that matches a word of the name holds.
_ROLES = {
    "skip": r"fit|fitted|resid\w*|model|calc\w*|ln|log\d*|norm|normali[sz]ed|date|timestamp|temp"
    r"|temperature|notes?",
    "sigma": r"sigma|σ|std|stdev|stddev|sd|err|error|noise|uncertainty|dy|yerr",
    "imag": r"im|imag\w*|quadrature",
    "real": r"re|real\w*|reell|réel\w*",
    "magnitude": r"mag|magn|magnitude|abs|modulus|betrag",
    "phase": r"phase|angle",
    "signal": r"signal|amp|ampl\w*|intens\w*|integral|area|magneti[sz]ation|attenuation",
    "index": r"index|idx|no|nr|number|row|point|id|unnamed",
    "frequency": r"freq\w*|shift",
    "b": r"b|bval\w*|bfactor",
    "gradient": r"g|grad|gradient",
    "time": r"t\d?|time\d?|times|tau\d?|τ\d?|delays?|te|ti|tw|vd|zeit|temps|tiempo|tempo|время",
    "series": r"(?:sample|specimen|name|rep|repeat|replicate|scan|run|depth|position|slice)s?"
    r"|series",
}
# These name the signal only where no other word has a role.
_VALUES = r"values?|data|decay|y|m[xyz]{0,2}"
_FILLERS = r"of|the|part|curve|echo|standard|dev|deviation|exp|exponential|mean|a|u"
_EXPERIMENTS = {
    "ir": r"ir|inversion recovery|inversion time|invrec|ti",
    "sr": r"sr|saturation recovery|satrec",
    "diffusion": r"diffusion|pfg|pgse|pgste|dosy",
    "t2": r"cpmg|echo times?|te",
}
# Superscripts would lose their meaning in NFKC. æ and ì are µ in the DOS and Greek code pages.
_RAISED = re.compile("[⁻⁰¹²³⁴-⁹]+")
_MICRO = re.compile(r"(?:â?μ|(?<![a-z])[æì])(?=[sm])")
_TITLE_UNIT = re.compile(r"\b(?:times?|delays?|t)(?:[\s_]+(?:units?|in|are))*[\s:=/(\[]+(\w+)")
_FACTOR = re.compile(r"[x×]?(?:10\^([-+]?\d{1,2})|1e([-+]?\d{1,2}))")


@dataclass(frozen=True)
class Heading:
    """`role` is what the wording suggests, though the same words may be a sample's name.

    `scale` turns the column into SI units; it is None where no unit of an axis is given.
    """

    text: str = ""
    role: str = ""
    scale: float | None = None
    kernel: str | None = None

    @property
    def is_bare_unit(self) -> bool:
        return self.role in AXIS_ROLES and parse_unit(self.text) is not None

    @property
    def own_words(self) -> list[str]:
        """Those that name no quantity: `oil` in "Model oil", and none in "Fitted curve (V)"."""
        known = "|".join([*_ROLES.values(), *_EXPERIMENTS.values(), _VALUES, _FILLERS, "i|q"])
        name = re.sub(r"[(\[].*", "", _plain(self.text[:200]))
        return [word for word in re.findall(r"[^\W_]+", name) if not re.fullmatch(known, word)]


@functools.lru_cache(1024)  # The files of a batch share their headings.
def parse_heading(text: str) -> Heading:
    plain = _plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|</?[bi]>|&nbsp;", " ", text[:200]))
    plain = re.sub(r"(?<=[a-z)\]])\.\d+$", "", plain)  # pandas numbers headings that come again.
    name, unit = plain, None
    # The longest ending that is a unit: "s/mm2" before "mm2", and never the "s" of "1/s".
    for gap in re.finditer(r"^|[\s_/,.(\[{-]+", plain):
        before = plain[: gap.start()]
        if unit := parse_unit(plain[gap.end() :]):
            if re.search(r"(?:^|[\s(\[])[\d.^e-]+$|[(\[][^)\]]*$", before):
                unit = None
            name = before if unit else plain
            break
    role = "index" if plain == "#" else _role(re.sub(r"[(\[].*", "", name) or name)
    if role in ("", "signal") and _role(name) in ("real", "imag", "sigma"):
        role = _role(name)  # As in "Signal (real)".
    if unit and role in ("", "index", "series", *AXIS_ROLES):
        return Heading(text, unit[0], unit[1], experiment_in(name))
    return Heading(text, role, None, experiment_in(name) if role in AXIS_ROLES else None)


def _role(name: str) -> str:
    words = re.findall(r"[^\W_]+", name)
    roles = (role for role, known in _ROLES.items() if any(re.fullmatch(known, w) for w in words))
    return next(roles, "signal" if any(re.fullmatch(_VALUES, w) for w in words) else "")


@functools.lru_cache(1024)
def parse_unit(text: str) -> tuple[str, float] | None:
    """The quantity and the SI value of a unit such as `ms` or `10^9 s m^-2`."""
    unit = re.sub(r"[\s()\[\]{}*·]", "", _plain(text)).rstrip(".")
    factor = _FACTOR.match(unit)
    unit = unit[factor.end() if factor else 0 :].replace("^", "")
    unit = re.sub(r"^(m?s)\.?([cmu]?m)-2$", r"\1/\g<2>2", unit)
    unit = re.sub(r"^(m?t|g)([cm]?m)-1$", r"\1/\2", unit)
    found = _UNITS.get(unit)
    for quantity, si in (("time", "s"), ("b", "s/m²")) if unit[:1].isalpha() else ():
        with contextlib.suppress(InputError):
            found = found or (quantity, to_si(unit, si))
    return found and (found[0], found[1] * 10.0 ** int(factor[1] or factor[2] if factor else 0))


def experiment_in(text: str) -> str | None:
    """The kernel that words such as "CPMG" call for, if they agree on one."""
    words = " ".join(re.findall(r"[^\W_]+", text[:5000].lower()))
    found = [name for name, known in _EXPERIMENTS.items() if re.search(rf"\b(?:{known})\b", words)]
    return found[0] if len(found) == 1 else None


def unit_in_title(title: str) -> Heading:
    """The unit of a line such as "times in ms"; a line with a number in it is a setting."""
    found = set()
    for line in _plain(title[-5000:]).split("\n"):
        for words in _TITLE_UNIT.findall(line):
            if not re.search(r"\d", line) and (unit := parse_unit(words)):
                found.add(unit)
    return Heading("", *found.pop()) if len(found) == 1 else Heading()


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", _RAISED.sub(r"^\g<0>", text)).lower().replace("−", "-")
    return _MICRO.sub("u", text).strip().strip("'\"")
