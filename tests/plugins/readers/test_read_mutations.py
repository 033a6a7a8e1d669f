"""Whatever is done to a file, its reader gives a measurement or an InputError, and nothing else."""

import os

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.reader_samples import WRITERS
from unspin import InputError
from unspin._api.result import Pipeline
from unspin._pipeline.reading import choose_reader, hints_of, read_path
from unspin._plugins.registry import Registry

EXAMPLES = int(os.environ.get("UNSPIN_MUTATIONS", 60))
TOKENS = [
    *(b"", b"0", b"-1", b"1e308", b"1e-320", b"999999999999", b"nan", b"inf", b"1,234", b"2+3j"),
    *(b"\n", b"\r", b"\t", b",", b";", b" ", b'"', b"=", b"#", b"[", b"(", b"ms", b"\xb5", b"\0"),
    *(b"\xff\xfe", b"\xff\xff\xff\x7f", b"\xff\xff\xff\xff", b"\0\0\0\0", b"\0\0\xc0\x7f"),
]
# Headers are short and decide the most, so half of all changes fall near the start.
PLACES = st.integers(0, 300) | st.integers(0, 2**16)
CHANGES = st.tuples(
    st.sampled_from(["overwrite", "insert", "delete", "cut", "word", "line"]),
    st.integers(0, 20),
    PLACES,
    st.sampled_from(TOKENS) | st.binary(min_size=1, max_size=4),
)


def mutate(raw, how, place, token):
    at = place % (len(raw) + 1)
    if how == "line":
        rows = raw.split(b"\n")
        at = place % len(rows)
        return b"\n".join([*rows[:at], *[rows[at]] * (len(token) % 3), *rows[at + 1 :]])
    if how == "word":
        start = len(raw[:at].rstrip(b"0123456789.e+-"))
        return raw[:start] + token + raw[at:].lstrip(b"0123456789.e+-")
    removed = {"overwrite": len(token), "insert": 0, "delete": 1 + len(token), "cut": len(raw)}[how]
    return raw[:at] + token * (how in ("overwrite", "insert")) + raw[at + removed :]


@pytest.mark.parametrize("write", WRITERS)
def test_a_mutated_input_is_read_or_refused(write, tmp_path):
    sample, registry = write(tmp_path), Registry()
    pipeline = Pipeline(**sample.flags)
    hints = hints_of(pipeline, registry)
    reader, _ = choose_reader(sample.path, hints, pipeline, registry)
    originals = {file: file.read_bytes() for file in sorted(tmp_path.iterdir())}

    @settings(max_examples=EXAMPLES)
    @given(st.lists(CHANGES, min_size=1, max_size=3))
    def check(changes):
        contents = dict(originals)
        for how, which, place, token in changes:
            file = list(contents)[which % len(contents)]
            contents[file] = mutate(contents[file], how, place, token)
        for file, raw in contents.items():
            file.write_bytes(raw)
        assert 0 <= reader.detect(sample.path, hints) <= 1
        try:
            measurement = read_path(reader, sample.path, hints)
        except InputError as error:
            assert str(tmp_path) in str(error)
        else:
            assert measurement.series_shape or np.isfinite(measurement.signal).all()
            assert all(np.isfinite(axis.values).all() for axis in measurement.axes)

    check()
