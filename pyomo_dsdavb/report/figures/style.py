"""What all plots share."""

from io import BytesIO

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from pyomo_dsdavb._text import number, one_line, shortened

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure before pyplot was ever imported."""
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(height: float, width: float = 10.5) -> Figure:
    """A figure of this size in inches."""
    return _Figure(figsize=(width, height), layout="constrained")


def literal(text: str, most: int = 40) -> str:
    """Matplotlib would read what stands between two dollar signs as a formula."""
    return shortened(one_line(text), most).replace("$", r"\$")


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.6)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):  # no offset or power of ten to add in one's head
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 8)))
