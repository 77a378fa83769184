"""The arrays that the shapes' functions read and write. All selections of a system share them."""

from collections.abc import Callable, Sequence

import numpy as np

from pyomo_dsdavb._arrays import Ints, Mask
from pyomo_dsdavb.numerics.compiler.shapes import Shape


class Buffer:
    """Holds `width(shape)` items for each instance.

    Items are numbered as if all instances ran. Those that do run are packed at the start of their
    shape's part, so a function that is bound to the part serves any choice of as many instances.
    """

    def __init__(self, shapes: Sequence[Shape], width: Callable[[Shape], int]) -> None:
        counts, widths = np.array([(len(shape.rows), width(shape)) for shape in shapes]).T
        lengths = widths * counts
        ends = lengths.cumsum()
        self.data = np.zeros(ends[-1])
        self.parts = [self.data[a:b] for a, b in zip(ends - lengths, ends, strict=True)]
        self._sizes, self._offsets = widths.repeat(counts), (ends - lengths).repeat(counts)
        self.instances = np.arange(len(self._sizes)).repeat(self._sizes)  # of the items
        firsts = self._sizes.cumsum() - self._sizes
        self._within = np.arange(len(self.instances)) - firsts.take(self.instances)

    def items_of(self, instances: Mask) -> Ints:
        return instances.take(self.instances).nonzero()[0]

    def places(self, items: Ints, ranks: Ints) -> Ints:
        """Where items lie in `data`. `ranks` gives each instance's place in its part."""
        starts = self._offsets + ranks * self._sizes
        return starts.take(self.instances.take(items)) + self._within.take(items)
