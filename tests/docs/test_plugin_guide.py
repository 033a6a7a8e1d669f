"""The author's guide leaves out no public name and no check. test_docs.py runs its examples."""

import re
from pathlib import Path

import pytest

from unspin import numerics, sdk, testing
from unspin._plugins.registry import Registry

GUIDE = Path(__file__).resolve().parents[2] / "docs" / "plugins.md"
NAMED = set(re.findall(r"`([\w-]+)[`(]", GUIDE.read_text(encoding="utf-8")))


@pytest.mark.parametrize("module", [sdk, numerics, testing], ids=lambda module: module.__name__)
def test_every_public_name_is_in_the_reference(module):
    assert set(module.__all__) - NAMED == set()


def test_every_check_is_listed():
    checks = {check.name for entry in Registry() for check in testing.checks_for(entry.plugin)}
    assert checks - NAMED == set()
