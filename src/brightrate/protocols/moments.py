"""Means and standard errors that come out the same, to the last bit, however a sample is split."""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple, Self, TypeVar

import numpy as np

from brightrate.common.arrays import Floats


class Moments(NamedTuple):
    """The size of a sample, its mean, and its sum of squared deviations."""

    size: int
    mean: Floats
    squares: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Summarise along the last axis. Overwrites `values`, to spare a copy."""
        mean = values.mean(axis=-1)
        values -= mean[..., None]
        return cls(values.shape[-1], mean, np.square(values, out=values).sum(axis=-1))

    @property
    def standard_error(self) -> Floats:
        return np.sqrt(self.squares / (self.size * (self.size - 1)))

    def merged(self, right: Self) -> Self:
        size, gap = self.size + right.size, right.mean - self.mean
        squares = self.squares + right.squares + gap**2 * (self.size * right.size / size)
        return type(self)(size, self.mean + gap * (right.size / size), squares)


class JointMoments(NamedTuple):
    """The same for several quantities of each trajectory, which lie along the last axis."""

    size: int
    mean: Floats
    products: Floats
    """For each pair of them, the sum of the products of their deviations."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        """From values[..., quantity, trajectory], which it overwrites."""
        mean = values.mean(axis=-1)
        values -= mean[..., None]
        products = values @ values.swapaxes(-1, -2)
        # Summed as `Moments` does, so that the first quantity alone has the same bits either way.
        products[..., 0, 0] = np.square(values[..., 0, :]).sum(axis=-1)
        return cls(values.shape[-1], mean, products)

    @property
    def first(self) -> Moments:
        return Moments(self.size, self.mean[..., 0], self.products[..., 0, 0])

    def merged(self, right: Self) -> Self:
        size, gap = self.size + right.size, right.mean - self.mean
        between = gap[..., :, None] * gap[..., None, :] * (self.size * right.size / size)
        mean = self.mean + gap * (right.size / size)
        return type(self)(size, mean, self.products + right.products + between)


Part = TypeVar("Part", Moments, JointMoments)


def pool(parts: Iterable[Part]) -> Part:
    """Merge consecutive parts along a binary tree, in logarithmic memory.

    Pooling aligned runs of 2ⁿ parts first, and then the runs, walks the same tree. That is why
    the work can be split into jobs without changing the rounding.
    """
    stack: list[Part] = []
    for count, part in enumerate(parts, start=1):
        while count % 2 == 0:
            part, count = stack.pop().merged(part), count // 2
        stack.append(part)
    return reduce(lambda right, left: left.merged(right), reversed(stack))
