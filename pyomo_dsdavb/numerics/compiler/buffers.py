"""The arrays that the shapes' functions read and write. All selections of a system share them."""

from collections.abc import Callable, Sequence

import numpy as np

from pyomo_dsdavb._arrays import Ints, Mask
from pyomo_dsdavb.numerics.compiler.shapes import Shape


class Buffer:
    """One array with a segment for each shape, and in that `width(shape)` items for each instance.

    Items are numbered as if all instances were evaluated. Those that a selection does evaluate are
    packed at the start of their segment, so a function that is bound to the segment serves every
    selection with as many instances.
    """

    def __init__(self, shapes: Sequence[Shape], width: Callable[[Shape], int]) -> None:
        counts, widths = np.array([(len(shape.rows), width(shape)) for shape in shapes]).T
        lengths = widths * counts
        ends = lengths.cumsum()
        starts = ends - lengths
        self.data = np.zeros(ends[-1])
        self.segments = [self.data[start:end] for start, end in zip(starts, ends, strict=True)]
        # For each instance: its number of items, and the start of its shape's segment.
        self._sizes, self._offsets = widths.repeat(counts), starts.repeat(counts)
        # For each item: its instance, and its index within that.
        self.instances = np.arange(len(self._sizes)).repeat(self._sizes)
        first_items = self._sizes.cumsum() - self._sizes
        self._within = np.arange(len(self.instances)) - first_items.take(self.instances)

    def items_of(self, instances: Mask) -> Ints:
        return instances.take(self.instances).nonzero()[0]

    def places(self, items: Ints, ranks: Ints) -> Ints:
        """Where items lie in `data`. `ranks` gives each instance's position in its segment."""
        starts = self._offsets + ranks * self._sizes
        return starts.take(self.instances.take(items)) + self._within.take(items)
