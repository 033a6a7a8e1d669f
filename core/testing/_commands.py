"""Checks of a command."""

import inspect

from .._plugins.command import Command
from ._assertions import require
from ._suite import Subject, Suite

SUITE = Suite()


@SUITE.always
def arguments(subject: Subject[Command]) -> None:
    """Typer can make an argument or a flag of each parameter of `run`."""
    import typer

    run = subject.plugin.run
    for each in inspect.signature(run).parameters.values():
        require(
            each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD),
            f"`{each}` has no place on a command line; take a list",
        )
        require(each.annotation is not each.empty, f"its parameter `{each.name}` has no type")
    app = typer.Typer(add_completion=False)
    app.command()(run)
    taken = {flag for each in typer.main.get_command(app).params for flag in each.opts}
    require(not taken & {"--help", "--without"}, "--help and --without are unspin's own flags")


@SUITE.always
def explains_itself(subject: Subject[Command]) -> None:
    """Its class has a docstring, which is its help."""
    kind = type(subject.plugin)
    # A dataclass without one is given its signature.
    require(not (kind.__doc__ or "").startswith(f"{kind.__name__}("), "it has no docstring")
