"""Print the scores that docs/properties.md states under "Accuracy"."""

import subprocess
import sys

import numpy as np
from scipy.stats import spearmanr

from benchmarks.mixtures.scores import azeotrope_outcome, rows, solubility_outcome
from flowsheets.properties._data.pairs.measured import measured

_DATA = ("unpinned", "best")
_COLD_BUILD = """
import time
from pyomo.environ import ConcreteModel
from flowsheets.properties import PropertyPackage
names = ["water", "ethanol", "acetone", "toluene", "ethyl acetate", "acetic acid", "1-butanol",
         "cyclohexane", "propylene glycol", "furfuryl alcohol"]
m, wall, own = ConcreteModel(), time.perf_counter(), time.process_time()
m.thermo = PropertyPackage(components=names, method="nrtl")
print(f"{time.perf_counter() - wall:.2f} s ({time.process_time() - own:.2f} s of processor time)")
"""


def _pair(row):
    return f"{row['name_1']} / {row['name_2']}"


def _score(outcomes):
    return f"{sum(outcome.is_right for outcome in outcomes)} of {len(outcomes)}"


def _print_azeotropes(data):
    outcomes = [azeotrope_outcome(row, data) for row in rows("azeotropes")]
    zeotropes = [outcome for outcome in outcomes if outcome.row["kind"] == "none"]
    others = [outcome for outcome in outcomes if outcome.row["kind"] != "none"]
    print(f"data={data!r}: azeotropes right {_score(others)}, zeotropes {_score(zeotropes)}")
    for row, is_right, found, *_ in outcomes:
        if not is_right:
            seen = (
                row["mole_fraction_1"] and f"{row['mole_fraction_1']} at {row['temperature_k']} K"
            )
            ours = ", ".join(f"{x:.3f} at {temperature:.2f} K" for x, temperature in found)
            print(f"  {_pair(row)}: measured {seen or 'none'}, found {ours or 'none'}")
    if data == "unpinned":
        _print_doubt(outcomes)


def _print_doubt(outcomes):
    doubt, error = np.array(sorted((o.doubt, o.error) for o in outcomes if o.error is not None)).T
    thirds = [f"{np.sqrt(np.mean(part**2)):.3f}" for part in np.array_split(error, 3)]
    print(
        f"  At {len(error)} homogeneous azeotropes, the error in ln(relative volatility) is within "
        f"the doubt at {(error <= doubt).sum()}, and within twice that at "
        f"{(error <= 2 * doubt).sum()}.\n  Its RMS by thirds of rising doubt is "
        f"{', '.join(thirds)}; the rank correlation is {spearmanr(doubt, error)[0]:.2f}."
    )


def _print_solubilities():
    table = rows("solubilities")
    outcomes = [[solubility_outcome(row, data) for row in table] for data in _DATA]
    print("\nSolubility over the measured one, in the lean and the rich liquid")
    print(f"{'data':28}", *(f"{data:>14}" for data in _DATA), " Fitted under 'best'")
    for row, *own in zip(table, *outcomes, strict=True):
        cells = [" ".join(f"{ratio:6.2f}" for ratio in o.found) or "no gap" for o in own]
        is_fitted = measured(row["cas_1"], row["cas_2"]).solubility is not None
        print(
            f"{_pair(row):28}", *(f"{cell:>14}" for cell in cells), " yes" if is_fitted else " no"
        )
    print(f"{'Both within a factor of two':28}", *(f"{_score(own):>14}" for own in outcomes))


def main():
    for data in _DATA:
        _print_azeotropes(data)
    _print_solubilities()
    print("\nTen components in a new process:", end=" ", flush=True)
    subprocess.run([sys.executable, "-c", _COLD_BUILD], check=True)


if __name__ == "__main__":
    main()
