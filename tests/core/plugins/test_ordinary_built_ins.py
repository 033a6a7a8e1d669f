"""The built-in plugins use nothing that a third party may not."""

import ast
import importlib
import inspect
from pathlib import Path

import unspin.plugins

PUBLIC = ("unspin", "unspin.sdk", "unspin.numerics", "unspin.operators")
SELVES = ("self", "cls", "super()")


def is_private(name):
    return name.startswith("_") and not name.endswith("_")


def private_members():
    """For each public class, the private names of its own and of its bases."""
    modules = map(importlib.import_module, PUBLIC)
    values = [getattr(module, name) for module in modules for name in module.__all__]
    return {
        kind.__name__: {
            name
            for base in kind.__mro__
            if base.__module__.startswith("unspin")
            for name in (*vars(base), *inspect.get_annotations(base))
            if is_private(name)
        }
        for kind in filter(inspect.isclass, values)
    }


def trespasses(sources):
    """Private names of another object, private keywords, and overrides of a core class's."""
    trees = {place: ast.parse(text) for place, text in sources.items()}
    classes = [n for tree in trees.values() for n in ast.walk(tree) if isinstance(n, ast.ClassDef)]
    inherited = private_members()
    of_core = set().union(*inherited.values())
    for node in classes * 3:  # A base may come after the class that derives from it.
        bases = (inherited.get(ast.unparse(base).rpartition(".")[2], ()) for base in node.bases)
        inherited[node.name] = inherited.get(node.name, set()).union(*bases)
    for place, tree in trees.items():
        for node in ast.walk(tree):
            names = []
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in SELVES:
                names = [node.attr]
            elif isinstance(node, ast.keyword):
                names = [node.arg or ""]
            elif isinstance(node, ast.Constant) and node.value in of_core:
                names = [node.value]
            elif isinstance(node, ast.ClassDef):
                own = [
                    getattr(n, key, "") for n in ast.walk(node) for key in ("attr", "name", "id")
                ]
                names = inherited[node.name].intersection(own)
            yield from (f"{place}: {name}" for name in names if is_private(name))


def test_no_built_in_touches_or_overrides_a_private_name_of_the_core():
    root = Path(unspin.plugins.__file__).parent
    sources = {str(f.relative_to(root)): f.read_text("utf-8") for f in root.rglob("*.py")}
    assert len(sources) > 100
    assert sorted(set(trespasses(sources))) == []


def test_each_way_of_doing_so_is_seen():
    sources = {
        "attribute": "problem._of_operator",
        "keyword": "Task(problem, _trial=True)",
        "text": "getattr(problem, '_of_operator')",
        "override": "class B(A):\n def _dual_point(self): ...\nclass A(Tikhonov): ...",
        "its own": "class C(Tikhonov):\n def _mine(self): return self._mine()",
    }
    assert {found.partition(":")[0] for found in trespasses(sources)} == {*sources} - {"its own"}
