"""Columns of equal length, as CSV."""

import csv
import io
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike


def as_csv(columns: Mapping[str, ArrayLike]) -> str:
    text, cells = io.StringIO(), (np.asarray(column).tolist() for column in columns.values())
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    return text.getvalue()
