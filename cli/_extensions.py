"""What plugins add to the terminal: commands of their own, and `--without` on every command."""

from __future__ import annotations

import contextlib
import functools
import inspect
import itertools
import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperGroup

from .._base.errors import InputError, PluginWarning
from .._plugins.entry_points import WITHOUT, entry_points
from . import _flags as flags

if TYPE_CHECKING:
    from .._plugins.command import Command

_Without = Annotated[
    list[str] | None,
    typer.Option("--without", metavar="NAME", help="Leave out a plugin, distribution or file."),
]


def with_without(command: Callable[..., None]) -> Callable[..., None]:
    """The command with the flag `--without`, which holds for all that it runs."""

    def run(without: list[str] | None, **values: Any) -> None:
        names = _split(without or ())
        with _leaving_out(names):
            if names:
                from .._plugins.plugin import Without
                from .._plugins.registry import Registry

                Registry([*(values.get("plugin") or ()), *map(Without, names)])  # Refuses a typo.
            command(**values)

    return _with_flags(run, command, without=_Without)


def _with_flags(
    run: Callable[..., None], command: Callable[..., None], **more: Any
) -> Callable[..., None]:
    """`run`, which shows Typer the command's parameters and these."""
    own = inspect.signature(command, eval_str=True).parameters
    keyword = inspect.Parameter.KEYWORD_ONLY
    shown = {name: each.replace(kind=keyword) for name, each in own.items()} | {
        name: inspect.Parameter(name, keyword, default=None, annotation=annotation)
        for name, annotation in more.items()
    }
    functools.update_wrapper(run, command, updated=())
    vars(run)["__signature__"] = inspect.Signature(list(shown.values()))
    run.__annotations__ = {n: p.annotation for n, p in shown.items() if p.annotation is not p.empty}
    return run


@contextlib.contextmanager
def _leaving_out(names: Sequence[str]) -> Iterator[None]:
    """Through the environment, which reaches every registry, in worker processes too."""
    before = os.environ.get(WITHOUT)
    if names:
        os.environ[WITHOUT] = ",".join(filter(None, [before, *names]))
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(WITHOUT, None)
        else:
            os.environ[WITHOUT] = before


@contextlib.contextmanager
def plugin_warnings() -> Iterator[None]:
    """A command lists at its start what is left out. A lazy plugin that fails later is added."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PluginWarning)
        warnings.filterwarnings("default", ".* when it was needed", PluginWarning)
        usual, shown = warnings.showwarning, set()

        def show(message: Any, category: type[Warning], *where: Any, **named: Any) -> None:
            from ._terminal import warn

            if category is not PluginWarning:
                usual(message, category, *where, **named)
            elif str(message) not in shown:
                shown.add(str(message))
                warn([str(message)])

        warnings.showwarning = show
        yield


class ExtensibleGroup(TyperGroup):
    """Finds the commands of plugins, among them those in the files of `--plugin`."""

    #: The names of the group's own commands, whether they are set up or not.
    own: Mapping[str, str]
    _arguments: Sequence[str] = ()

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._arguments = tuple(args)
        return super().parse_args(ctx, args)

    def list_commands(self, ctx: Any) -> list[str]:
        return list(dict.fromkeys([*super().list_commands(ctx), *self._offered()]))

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        plugin = self._offered().get(cmd_name)
        if plugin and (plugin.replaces or cmd_name not in self.own):
            return _command_of(plugin)
        if plugin:
            typer.echo(
                f"Warning: The plugin's command '{cmd_name}' is left out: unspin already uses that "
                f'name. Rename it, or declare replaces = "{cmd_name}". [plugin-left-out]',
                err=True,
            )
        return super().get_command(ctx, cmd_name)

    def _offered(self) -> dict[str, type[Command]]:
        files = _values(self._arguments, "--plugin")
        # The built-in plugins have no command, and `--help` is quicker without importing them.
        if not files and len(entry_points()) == 1:
            return {}
        from .._plugins.command import Command
        from .._plugins.registry import Registry

        with _leaving_out(_split(_values(self._arguments, "--without"))):
            registry = Registry(files)
            name = next(iter(self._arguments), "-")
            offered = registry.of_kind(Command)
            if name.startswith("-"):
                return dict(offered.items())
            if name not in self.own and name not in offered and registry.failures:
                raise InputError(" ".join([f"No such command '{name}'.", *registry.failures]))
            return {name: offered[name]} if name in offered else {}


def _command_of(plugin: type[Command]) -> Any:
    from .._base.options import options_of
    from .._pipeline.routing import configure
    from ._terminal import load_registry

    takes_files = "plugin" in inspect.signature(plugin.run).parameters

    def run(plugin_options: list[str] | None = None, **values: Any) -> None:
        files: list[Path] | None = values["plugin"] if takes_files else values.pop("plugin")
        load_registry(files)
        made: Any = configure(flags.parse_settings(plugin_options), {plugin.kind: plugin})
        made[plugin.kind].run(**values)

    more = {"plugin": flags.PluginFiles} | (
        {"plugin_options": flags.Settings} if options_of(plugin) else {}
    )
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    text = inspect.cleandoc(plugin.__doc__ or "")
    try:
        app.command(plugin.name, help=text)(with_without(_with_flags(run, plugin().run, **more)))
        return typer.main.get_command(app)
    except Exception as error:
        message = f"The command '{plugin.name}' cannot be used ({type(error).__name__}: {error})."

        def refuse() -> None:
            raise InputError(f"{message} Mend the parameters of its `run`.")

        app = typer.Typer(add_completion=False, rich_markup_mode=None)
        anything = {"allow_extra_args": True, "ignore_unknown_options": True}
        app.command(plugin.name, help=message, context_settings=anything)(refuse)
        return typer.main.get_command(app)


def _values(arguments: Sequence[str], flag: str) -> list[str]:
    """What follows the flag, before any command has parsed the arguments."""
    joined = [word.partition("=")[2] for word in arguments if word.startswith(f"{flag}=")]
    return [value for word, value in itertools.pairwise(arguments) if word == flag] + joined


def _split(texts: Sequence[str]) -> list[str]:
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]
