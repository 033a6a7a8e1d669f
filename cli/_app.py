"""The command tree, and the one place where errors become exit status 2."""

import importlib
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from .. import __version__
from .._base.errors import InputError, explained
from .._storage.checked import one_command
from ._extensions import ExtensibleGroup, plugin_warnings, with_without
from ._wording import with_flags

# In the order of `--help`. Each is the function or group of its name, in its module in `commands`.
_SUMMARIES = {
    "demo": "Simulate, invert and report, to see it work.",
    "invert": "Turn a relaxation or diffusion signal into a distribution.",
    "mri": "Turn an MRI scan into an image.",
    "batch": "Invert each item of a series or each voxel of an image.",
    "fit": "Fit a few discrete exponentials.",
    "diff": "Say whether two samples differ, and by how much.",
    "view": "Work on measurements by hand, in a browser.",
    "info": "Show what is understood of a file or a result.",
    "convert": "Store a measurement as zarr or .npz.",
    "report": "Write the HTML report of a result.",
    "export": "Write a result as a table, a MATLAB file or a figure.",
    "run": "Run a pipeline file, or repeat a stored run.",
    "compare": "Race solvers and factorizations on one input.",
    "simulate": "Write a test problem with a known answer.",
    "plugins": "List, start or check plugins.",
}


class _Commands(ExtensibleGroup):
    own = _SUMMARIES

    def invoke(self, ctx: Any) -> Any:
        try:
            with plugin_warnings(), one_command():
                return super().invoke(ctx)
        except InputError as error:
            message = str(error)
        except MemoryError:
            message = "There is not enough memory for this. Use a smaller grid or fewer points."
        except OSError as error:
            cause, cure = explained(error)
            message = f"{error.filename or 'A file'} cannot be used ({cause}). {cure}"
        typer.echo(f"Error: {with_flags(message)}", err=True)
        raise typer.Exit(2)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"unspin {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Invert NMR relaxation, diffusion and low-field MRI signals into distributions and images.

    Exit status: 0 done and converged; 2 bad input or usage; 3 saved, but not converged; 4 with
    --strict, a verdict other than sound.
    """


def app_for(arguments: Sequence[str]) -> typer.Typer:
    """With only the command that the arguments begin with, if any: each takes time to set up."""
    app = typer.Typer(
        cls=_Commands,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    for name in [name for name in arguments[:1] if name in _SUMMARIES] or _SUMMARIES:
        command = getattr(importlib.import_module(f".commands.{name}", __package__), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, short_help=_SUMMARIES[name])
        else:
            app.command(short_help=_SUMMARIES[name])(with_without(command))
    return app


def command_for(arguments: Sequence[str]) -> Callable[..., Any]:
    """Calling the app itself would replace `sys.excepthook`."""
    return typer.main.get_command(app_for(arguments))


def __getattr__(name: str) -> typer.Typer:
    """`app` has all commands."""
    if name != "app":
        raise AttributeError(name)
    return app_for(())
