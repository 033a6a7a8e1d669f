"""import-linter compares siblings. A ring through a package's own `__init__` would pass it."""

import graphlib

import pytest


def test_no_files_import_one_another_in_a_ring():
    graph = pytest.importorskip("grimp").build_graph("unspin", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 300
