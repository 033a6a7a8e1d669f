"""Every warning ends with the name of an entry in docs/warnings.md, and every entry is in use.

The source is read for texts that are handed on as warnings. The `cli` fixture checks the warnings
that commands print in all other tests, which finds any that this reading misses.
"""

import ast
import re

import pytest

from docs.tools import ROOT
from docs.tools.entries import ENTRIES, named_entry
from unspin._data.verdict import Verdict

FOLDERS = ("cli", "core", "operators", "plugins")
HOLDS_WARNINGS = re.compile(r"(^|_)(warn|warnings?|doubts?|cause_of)$", re.IGNORECASE)
MAKERS = ("Diagnostic", "doubt", "notice", "assume")
VERDICTS = {verdict.word for verdict in Verdict}


def name_of(node):
    while isinstance(node, ast.Subscript):
        node = node.value
    return getattr(node, "id", None) or getattr(node, "attr", "")


def handed_on(tree):
    """The expressions that become warnings."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Attribute(owner, "append" | "extend" | "update"), arguments):
                yield from arguments if HOLDS_WARNINGS.search(name_of(owner)) else ()
            case ast.Call(function, arguments) if name_of(function) == "warn":
                yield from arguments
            case ast.keyword(str(name), value) if HOLDS_WARNINGS.search(name):
                yield value
            case ast.Assign([target], value) | ast.AugAssign(target, _, value):
                yield from [value] if HOLDS_WARNINGS.search(name_of(target)) else ()
            case ast.FunctionDef(name) if HOLDS_WARNINGS.search(name) and "_" in name:
                yield from node.body


def endings(node, constants):
    """How each text in an expression ends; constants are followed, and docstrings are not."""
    match node:
        case ast.Expr(ast.Constant()) | ast.Raise():
            pass
        case ast.Call(function) if name_of(function) in MAKERS:
            pass
        case ast.Constant(str(text)):
            yield text
        case ast.JoinedStr([*_, last]) | ast.FormattedValue(last):
            yield from endings(last, constants)
        case ast.BinOp(_, ast.Add(), ast.Constant(str()) as last):
            yield from endings(last, constants)
        case ast.Name(name) if isinstance(constants.get(name), ast.Constant | ast.JoinedStr):
            yield from endings(constants[name], {})
        case _:
            for child in ast.iter_child_nodes(node):
                yield from endings(child, constants)


def without_entry(tree):
    """A text that ends in a full stop is a finished sentence, with no name after it."""
    constants = {name_of(n.targets[0]): n.value for n in tree.body if isinstance(n, ast.Assign)}
    texts = (text for node in handed_on(tree) for text in endings(node, constants))
    return {text for text in texts if text.endswith(".")}


@pytest.fixture(scope="module")
def trees():
    files = (file for folder in FOLDERS for file in (ROOT / folder).rglob("*.py"))
    texts = {file: file.read_text(encoding="utf-8") for file in files}
    wanted = re.compile(r'warn|doubt|diagnostic|remarks|[a-z]\]"', re.IGNORECASE)
    return {file: ast.parse(text) for file, text in texts.items() if wanted.search(text)}


def test_every_warning_names_an_entry(trees):
    assert {
        file.name: found for file, tree in trees.items() if (found := without_entry(tree))
    } == {}


def test_the_names_in_the_source_are_the_entries(trees):
    texts = (n.value for t in trees.values() for n in ast.walk(t) if isinstance(n, ast.Constant))
    named = {name for text in texts for name in re.findall(r" \[([a-z-]+)\]$", str(text))}
    calls = (n for t in trees.values() for n in ast.walk(t) if isinstance(n, ast.Call))
    codes = (c for call in calls if name_of(call.func) in MAKERS for c in call.args[:1])
    named |= {n.value for code in codes for n in ast.walk(code) if isinstance(n, ast.Constant)}
    assert {name for name in named if name and isinstance(name, str)} | VERDICTS == ENTRIES


@pytest.mark.parametrize(
    "source",
    [
        'remarks.warnings.append(f"Left out {name}.")',
        '_ODD = "It is odd."\nSolution(x, warnings=(_ODD,) if odd else ())',
        'def edge_doubts(rows):\n    return {row: "It is odd." for row in rows}',
        'findings.warnings[row] = "It is odd."',
    ],
)
def test_a_warning_without_a_name_is_found(source):
    assert without_entry(ast.parse(source))
    assert not without_entry(ast.parse(source.replace('."', '. [odd-scale]"')))


def test_terminal_and_report_say_where_the_entry_is(cli, tmp_path):
    cli("simulate", "t2", "-o", "decay.npz")
    ran = cli("invert", "decay.npz", "--cutoff", "33", "--report", "decay.html")
    warning, pointer = ran.err.splitlines()[-2:]
    assert named_entry(warning) == "odd-scale" and "docs/warnings.md" in pointer
    assert "docs/warnings.md" in (tmp_path / "decay.html").read_text(encoding="utf-8")
