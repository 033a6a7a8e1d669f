import codecs
import csv
import math

import numpy as np
import pytest

from unspin._present.export.csv import write_table


def cells(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


@pytest.mark.parametrize(("text", "marked"), [("plain", False), ("Grès 2 µs", True)])
def test_only_a_file_with_more_than_ascii_has_a_byte_order_mark(tmp_path, text, marked):
    write_table(tmp_path / "t.csv", ["name"], [*[["a"]] * 5000, [text]])
    assert (tmp_path / "t.csv").read_bytes().startswith(codecs.BOM_UTF8) == marked
    assert cells(tmp_path / "t.csv") == [["name"], *[["a"]] * 5000, [text]]
    assert len(list(tmp_path.iterdir())) == 1


def test_numbers_and_harmless_text_come_back_as_they_were(tmp_path):
    texts = ["a; b", 'say "x", twice', "two\nlines", "tab\there", "T1-T2"]
    write_table(tmp_path / "t.csv", texts, [[-1e-300, np.float64(0.1), -3, None, math.nan], [None]])
    assert cells(tmp_path / "t.csv") == [texts, ["-1e-300", "0.1", "-3", "", ""], [""]]
    assert (tmp_path / "t.csv").read_text().startswith('"a; b",')


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("text", ["a;=1+1;b", 'a; "@1+1;b', "a\t+1+1;b", "a\n-1+1;b", ";=1+1;b"])
def test_text_that_hides_a_formula_stays_one_cell(tmp_path, text, separator):
    write_table(tmp_path / "t.csv", ["k", "label", "total"], [[0, text, 2.5]])
    _, row = cells(tmp_path / "t.csv", separator)
    assert len(row) == (3 if separator == "," else 1)
    assert any("1+1" in cell and "b" in cell for cell in row)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)
