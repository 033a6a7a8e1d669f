from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .. import _flags as flags
from .._extensions import with_without

# No plugin can have this name, so the listing takes no name away from them.
_LISTING = "[NAME]"
_KINDS = (
    "solver, factorization, preconditioner, line-search, weight-rule, penalty, kernel, model, "
    "term, noise, reader, step, quantity, exporter or command"
)
_OnlyKind = Annotated[
    str | None, typer.Option("--kind", metavar="KIND", help=f"Only this kind: {_KINDS}.")
]


class _ListsByDefault(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not args or args[0] not in (*self.commands, *ctx.help_option_names):
            args = [_LISTING, *args]
        return super().parse_args(ctx, args)


plugins = typer.Typer(
    cls=_ListsByDefault,
    help="List plugins and their options, start a new one, or check one.",
    subcommand_metavar="[NAME] [--json] | COMMAND ...",
    rich_markup_mode=None,
)


@plugins.command(_LISTING)
@with_without
def show(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Describe this plugin in full.")
    ] = None,
    kind: _OnlyKind = None,
    plugin: flags.PluginFiles = None,
    as_json: flags.Json = False,
) -> None:
    """List every plugin, or describe one and its options."""
    from ...testing._lookup import find
    from .._catalogue import describe, print_details, print_listing
    from .._terminal import load_registry, print_json

    registry = load_registry(plugin)
    described = [describe(entry) for entry in find(registry, name, kind)]
    if as_json:
        print_json({"plugins": described, "failures": registry.failures})
    elif name is None:
        print_listing(described)
    else:
        print_details(described)


@plugins.command()
@with_without
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Of the plugin, and of its folder.")],
    kind: Annotated[str, typer.Option("--kind", metavar="KIND", help=f"{_KINDS}.")] = "solver",
) -> None:
    """Write ./NAME: a package with a working plugin and its tests."""
    from ...testing._lookup import checked_kind
    from .._scaffold import write_package
    from .._terminal import load_registry

    files, commands = write_package(name, checked_kind(kind), load_registry(None))
    typer.echo("\n  ".join(["Wrote:", *map(str, files)]))
    typer.echo("\n  ".join(["Next:", *commands]))


@plugins.command()
@with_without
def check(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The plugin to check.")],
    kind: _OnlyKind = None,
    plugin: flags.PluginFiles = None,
    settings: flags.Settings = None,
    sample: Annotated[
        list[Path] | None,
        typer.Option("--sample", metavar="PATH", help="Data to try a reader, step or model on."),
    ] = None,
    kernel: flags.Kernels = None,
    axis: flags.AxisFiles = None,
    time_unit: flags.TimeUnit = None,
    as_json: flags.Json = False,
) -> None:
    """Run the conformance kit on a plugin. Exit status 1 if a check fails."""
    from ..._api.result import Pipeline
    from ..._pipeline.reading import hints_of
    from ...testing._lookup import find
    from .._conformance import check_all, refuse_stand_in, tally
    from .._terminal import load_registry, print_json

    registry = load_registry(plugin)
    entries = find(registry, name, kind)
    refuse_stand_in(registry, entries, plugin or ())
    options = flags.parse_settings(settings)
    files = [str(file) for file in axis or ()]
    hints = hints_of(
        Pipeline(kernels=kernel or (), axis_files=files, time_unit=time_unit), registry
    )
    verdicts = check_all(entries, options, sample or (), hints, plugin or (), quiet=as_json)
    passed = all(verdict["status"] != "failed" for verdict in verdicts)
    if as_json:
        print_json({"passed": passed, "checks": verdicts, "failures": registry.failures})
    else:
        typer.echo(tally(verdicts))
    if not passed:
        raise typer.Exit(1)
