"""The built-in plugins: a folder a kind, a file a plugin. Use them by name, not by import."""

import importlib
import pkgutil

from unspin.sdk import Plugin, hookimpl


@hookimpl
def unspin_plugins() -> list[type[Plugin]]:
    """Every named plugin class in a module whose name has no leading underscore."""
    found = pkgutil.walk_packages(__path__, f"{__name__}.")
    modules = [importlib.import_module(module.name) for module in found if "._" not in module.name]
    return [
        member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type)
        and issubclass(member, Plugin)
        and member.__module__ == module.__name__
        and "name" in vars(member)
    ]
