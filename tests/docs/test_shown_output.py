"""The checks of the manual pass what differs between machines, and fail what is wrong."""

import pytest

from docs.tools.output import agrees
from docs.tools.pages import Run

SHOWN = """\
Converged  yes: 3 iterations, 0.05 s, gap 1e-14
Total      1.001 (0.997–1.006)
Peak 2     13000  120 ms

solver  solve  outer  objective
brd     0.012  20     0.0154
"""


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("3 iterations, 0.05 s, gap 1e-14", "5 iterations, 2.1 s, gap 3.0e-09", True),
        ("1.001 (0.997–1.006)", "1.00 (1.00–1.01)", True),
        ("0.012  20", "1.5    22", True),
        ("Converged", "Solving (2 s)\nConverged", True),
        ("13000", "14000", True),
        ("13000", "15000", False),
        ("yes", "NO", False),
        ("120 ms", "130 ms", False),
        ("120 ms", "120 s", False),
        ("Peak 2", "Peak 3", False),
        ("20     0.0154", "40     0.0154", False),
        ("0.0154", "0.0164", False),
        ("0.0154\n", "0.0154\nWarning: more\n", False),
    ],
)
def test_what_counts_as_the_same_output(old, new, same):
    assert old in SHOWN
    assert agrees(SHOWN, SHOWN.replace(old, new)) == same


def test_a_message_may_be_wrapped_anywhere():
    assert agrees("Warning: It is\n  odd. [odd-scale]\n", "Warning: It is odd. [odd-scale]\n")
    assert not agrees("Warning: It is\n  odd. [odd-scale]\n", "Warning: It is odd. [offset]\n")


def test_an_ellipsis_stands_for_the_rest_only():
    assert agrees("one\n…\n", "one\ntwo\nthree\n")
    assert not agrees("two\n…\n", "one\ntwo\nthree\n")


@pytest.mark.parametrize(
    "block",
    [
        "console\n$ unspin info missing.csv",
        "console\n$ unspin --version  # exit status 2",
        "console\n$ ls",
        "sh\nunspin batch brain.nii -o brain.zarr --no-such-flag",
        "python\nimport unspin\nunspin.no_such_name",
    ],
)
def test_a_block_that_does_not_work_fails(block, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (page := tmp_path / "page.md").write_text(f"```{block}\n```\n")
    with pytest.raises(Exception, match=r"exited with|'ls'|no.such"):
        Run(page)
