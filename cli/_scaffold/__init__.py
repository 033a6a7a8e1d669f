"""The package that `unspin plugins new` writes."""

import re
from importlib import resources
from pathlib import Path
from string import Template

from ... import __version__
from ..._base.errors import InputError
from ..._plugins.experiment import Reader
from ..._plugins.offers import INTERFACE, name_fault
from ..._plugins.registry import Registry
from ..._storage.atomic import written_aside

# How to try each kind on data, once it is installed.
_TRIALS = {
    "solver": "compare t2.npz --solver brd,$name",
    "factorization": "compare t2.npz --solver brd --factorization svd,$name",
    "preconditioner": "compare t2.npz --solver me-tn --vary preconditioner=low-rank,$name "
    "--conditioning",
    "line-search": "compare t2.npz --solver me-tn --vary line_search=mm,$name",
    "weight-rule": "invert t2.npz --weight $name",
    "penalty": "mri scan.npz --penalty $name",
    "kernel": "invert t2.npz --kernel $name",
    "model": "invert t2.npz --model $name",
    "term": "invert t2.npz --terms +$name",
    "noise": "invert t2.npz",
    "quantity": "invert t2.npz",
    "exporter": "export t2.zarr -o t2.jsonl",
    "reader": "invert $name/tests/samples/decay.txt",
    "step": "invert t2.npz --steps phase,$name,noise",
    "command": "$name t2.npz",
}
# What makes each input of those.
_INPUTS = {
    "t2.npz": ["simulate t2 -o t2.npz"],
    "t2.zarr": ["simulate t2 -o t2.npz", "invert t2.npz -o t2.zarr"],
    "scan.npz": ["simulate cartesian -o scan.npz"],
}


def write_package(name: str, kind: str, registry: Registry) -> tuple[list[Path], list[str]]:
    """Write ./`name`, all or nothing. Return its files, and the commands to go on with."""
    _check(name, kind, registry)
    words = _words(name, kind)
    module = words["module"]
    templates = {
        f"{module}.py": f"{kind}.py",
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        "tests/test_conformance.py": "conformance_test.py",
        f"tests/test_{module}.py": f"{kind}_test.py",
    }
    if kind == Reader.kind:
        templates["tests/samples/decay.txt"] = "decay.txt"
    commands = [Template(line).substitute(words) for line in _commands(kind)]
    with written_aside(name) as draft:
        for file, template in templates.items():
            text = (resources.files(__name__) / f"{template}.template").read_text("utf-8")
            (draft / file).parent.mkdir(parents=True, exist_ok=True)
            filled = Template(text).substitute(words, commands="\n".join(commands))
            (draft / file).write_text(filled, "utf-8")
    return [Path(name, file) for file in templates], commands


def _check(name: str, kind: str, registry: Registry) -> None:
    if fault := name_fault(name, kind):
        raise InputError(f"A {kind} cannot be called '{name}': {fault}.")
    for entry in registry:
        if (entry.plugin.kind, entry.plugin.name) == (kind, name):
            raise InputError(f"{entry.origin} already has a {kind} '{name}'. Choose another name.")
    if Path(name).exists() or Path(name).is_symlink():
        raise InputError(f"./{name} exists. Choose another name, or work in another folder.")


def _words(name: str, kind: str) -> dict[str, str]:
    """The prefix and the suffix keep any name clear of keywords, of imports and of PyPI."""
    parts = re.findall("[A-Za-z0-9]+", name)
    if parts[0].lower() == "unspin" and parts[1:]:
        del parts[0]
    base = kind.title().replace("-", "")
    stem = "".join(part[0].upper() + part[1:] for part in parts).removesuffix(base)
    return {
        "name": name,
        "kind": kind.replace("-", " "),
        "cls": (stem if stem[:1].isalpha() else f"My{stem}") + base,
        "module": "_".join(["unspin", *parts]).lower(),
        "distribution": "-".join(["unspin", *parts]).lower(),
        "interface": str(INTERFACE),
        "version": __version__,
    }


def _commands(kind: str) -> list[str]:
    reader = kind == Reader.kind
    return [
        "pip install --editable ./$name",
        "unspin plugins check $name" + reader * " --sample $name/tests/samples/decay.txt",
        *(f"unspin {line}" for line in _INPUTS.get(_TRIALS[kind].split()[1], ())),
        f"unspin {_TRIALS[kind]}",
    ]
