"""The digest of a source file sees its meaning, and nothing else."""

import pytest

from brightrate.engine import software

SOURCE = '''
import numpy as np
from brightrate.model import Sensor
@claim("Eq. (1)")
def f(x, *, y=0):
    """A claim's statement."""
    return [f"{x:>{y}.3g} é", 1.0, None, b"", ""]
class Other:
    """Some words."""
'''


def test_comments_layout_and_docstrings_do_not_count():
    other = SOURCE.replace("(x, *, y=0)", "(\r\n  x,  # remark\n  *, y = 0,\n)").replace(
        'b""', "b''"
    )
    other = other.replace("Some words", "Other words")
    assert software.meaning_of("a.py", other.encode()) == software.meaning_of(
        "a.py", SOURCE.encode()
    )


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
    assert software.meaning_of("a.py", SOURCE.replace(old, new).encode()) != software.meaning_of(
        "a.py", SOURCE.encode()
    )


def test_a_damaged_cache_is_not_believed(tmp_path, monkeypatch):
    monkeypatch.setenv("BRIGHTRATE_CACHE", str(tmp_path))
    (path := tmp_path / "a.py").write_text(SOURCE)
    meaning = software.meaning_of_file(path)
    assert meaning.imports == ["brightrate.model", "brightrate.model.Sensor", "numpy"]
    (kept,) = (path for path in tmp_path.glob("syntax/*") if not path.suffix)
    kept.write_text(kept.read_text().replace("numpy", "scipy"))
    assert software.meaning_of_file(path) == meaning
