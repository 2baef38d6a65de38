"""The digest of a source file sees its meaning, and nothing else."""

import pytest

from brightrate.pipeline.running import syntax

SOURCE = '''
import numpy as np
from brightrate.model import Sensor
def f(x, *, y=0):
    """A claim's statement."""
    return [f"{x:>{y}.3g} é", 1.0, None, b"", ""]
'''


def test_comments_and_layout_do_not_count():
    other = SOURCE.replace("(x, *, y=0)", "(\r\n  x,  # remark\n  *, y = 0,\n)").replace(
        'b""', "b''"
    )
    assert syntax.of("a.py", other.encode()) == syntax.of("a.py", SOURCE.encode())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("y=0", "y=False"),
        ("1.0", "1"),
        ("claim's", "claims"),
        (".3g", ".4g"),
        ('b""', '""'),
        ("*, ", ""),
    ],
)
def test_all_else_does(old, new):
    assert syntax.of("a.py", SOURCE.replace(old, new).encode()) != syntax.of(
        "a.py", SOURCE.encode()
    )


def test_a_damaged_cache_is_not_believed(tmp_path, monkeypatch):
    monkeypatch.setenv("BRIGHTRATE_CACHE", str(tmp_path))
    (path := tmp_path / "a.py").write_text(SOURCE)
    meaning = syntax.of_file(path)
    assert meaning.imports == ["brightrate.model", "brightrate.model.Sensor", "numpy"]
    (kept,) = tmp_path.glob("syntax/*")
    kept.write_text(kept.read_text().replace("numpy", "scipy"))
    assert syntax.of_file(path) == meaning
