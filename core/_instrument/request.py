"""Which terms and noise models a run may use, and which it must."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .._base.errors import InputError, unknown
from .._data.problem import Problem
from .._plugins.experiment import Kernel, Parameter
from .._plugins.instrument import NoiseModel, Term
from .._plugins.registry import Registry

AUTO, NONE = "auto", "none"


@dataclass(frozen=True)
class Flaws:
    """Configured plugins. Those that are `forced` are fitted whether or not the data show them."""

    terms: tuple[Term, ...] = ()
    noise_models: tuple[NoiseModel, ...] = ()
    forced: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.terms or self.noise_models)

    @property
    def is_forced(self) -> bool:
        """Whether something is to be fitted to every item, other than through working data."""
        models = (model for model in self.noise_models if not model.iterations)
        return any(plugin.name in self.forced for plugin in (*self.terms, *models))

    def beside(self, problem: Problem) -> "Flaws":
        """Without the term that stands for an offset, if the model fits one itself."""
        kept = (term for term in self.terms if not (problem.offset and term.quantity == "offset"))
        return dataclasses.replace(self, terms=tuple(kept))

    def ranges(self, kernels: Sequence[Kernel]) -> dict[tuple[int, str], Parameter]:
        """The kernels' parameters that any term widens, by axis and name."""
        return {
            (axis, name): limits
            for axis, kernel in enumerate(kernels)
            for term in self.terms
            for name, limits in term.parameters(kernel).items()
        }


def parse_terms(
    request: str, registry: Registry
) -> tuple[Mapping[str, type[Term | NoiseModel]], frozenset[str]]:
    """The plugins by name, and the names that are forced.

    `+hum,-offset` changes the automatic choice, and `hum,offset` takes its place.
    """
    if request == NONE:
        return {}, frozenset()
    known: dict[str, type[Term | NoiseModel]] = {
        **dict(registry.of_kind(Term).items()),
        **dict(registry.of_kind(NoiseModel).items()),
    }
    words = [word for word in request.split(",") if word != AUTO]
    for word in words:
        if word.lstrip("+-") not in known:
            raise unknown("term", word.lstrip("+-"), [*known, AUTO, NONE])
    signed = [word[0] in "+-" for word in words]
    banned = {word[1:] for word in words if word[0] == "-"}
    forced = frozenset(word.lstrip("+") for word in words if word[0] != "-")
    if len(set(signed)) > 1 or banned & forced:
        raise InputError(
            f"Cannot follow `terms={request}`. Either change the automatic choice, as in "
            "`terms=+hum,-offset`, or list all that are to be fitted, as in `terms=hum,offset`."
        )
    allowed = set(known) - banned if all(signed) else forced
    return {name: plugin for name, plugin in known.items() if name in allowed}, forced
