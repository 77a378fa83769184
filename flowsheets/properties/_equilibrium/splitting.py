"""How liquids split in two, for many of them at once.

A split is ln K, with K the second liquid's mole fraction over the first's, and the second liquid's
share of the whole. One liquid has ln K = 0 and a share of 0.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from flowsheets._arrays import Floats, Ints, Mask
from flowsheets.properties._equilibrium.stability import UNSTABLE, least_distance, log_activities
from flowsheets.properties._methods.nrtl import LiquidModel, NrtlActivity

SHORTEST_TIE_LINE = 0.1  # in the norm of ln K; liquids that are more alike count as one
_LAST_STEP, _DIFFERENCE = 1e-5, 1e-6  # after a Newton step this short, the error is rounding
_ITERATIONS = 60
_PAST_A_SADDLE = 4  # steps of substitution at once
_ROUNDS = 4  # of testing a split and starting again from the liquid that the test found


@dataclass
class Split:
    overall: Floats
    log_ratio: Floats
    share: Floats

    def liquids(self) -> tuple[Floats, Floats]:
        return _liquids(self.overall, self.log_ratio, self.share)

    def log_activities(self, model: LiquidModel) -> Floats:
        return log_activities(model, self.liquids()[0], np.arange(len(self.share)))

    def mean_log_coefficients(self, model: LiquidModel) -> Floats:
        """ln gamma of one liquid that has the overall composition and the same activities."""
        first = model(self.liquids()[0], np.arange(len(self.share)))
        return first - np.log(1 + self.share[:, None] * np.expm1(self.log_ratio))


def split_liquids(
    model: LiquidModel, amounts: Floats, start: Floats | None = None, *, trusts_start: bool = False
) -> Split:
    """The liquids of least Gibbs energy, two at most, for each row of amounts.

    `start` holds ln K from nearby. With `trusts_start`, a split that it leads to is not tested.
    """
    overall = np.maximum(amounts, 0) + 1e-100
    overall /= overall.sum(axis=1, keepdims=True)
    split = Split(overall, np.zeros_like(overall), np.zeros(len(overall)))
    rows = np.arange(len(overall))
    if start is not None and (warm := rows[_length(start) > SHORTEST_TIE_LINE]).size:
        _improve(model, split, warm, start[warm])
    if trusts_start:
        rows = rows[split.share == 0]
    for _ in range(_ROUNDS):
        if not rows.size:
            break
        first, second = (liquid[rows] for liquid in split.liquids())
        distance, trial = least_distance(model, np.stack([first, second], axis=1), rows)
        is_unstable = distance < UNSTABLE
        if not is_unstable.any():
            break
        rows, trial = rows[is_unstable], model(trial[is_unstable], rows[is_unstable])
        # The liquid found may take the place of either of those that were there.
        partners = [first, second] if split.share[rows].any() else [first]
        starts = [model(partner[is_unstable], rows) - trial for partner in partners]
        rows = rows[np.any([_improve(model, split, rows, ratio) for ratio in starts], axis=0)]
    return split


def immiscible_pairs(activity: NrtlActivity, low: float, high: float) -> list[tuple[str, str]]:
    """The pairs whose Gibbs energy bends the wrong way somewhere between two temperatures."""
    size, temperatures = len(activity.names), np.linspace(low, high, 6)
    model, shares = activity.at(temperatures), 1 / (1 + np.exp(np.linspace(8, -8, 65)))
    states, pairs = np.repeat(np.arange(len(temperatures)), len(shares)), []
    for i, j in combinations(range(size), 2):
        x = np.zeros((len(states), size))
        x[:, i] = np.tile(shares, len(temperatures))
        x[:, j] = 1 - x[:, i]
        logs = log_activities(model, x, states)
        if (np.diff((logs[:, i] - logs[:, j]).reshape(len(temperatures), -1)) < 0).any():
            pairs.append((activity.names[i], activity.names[j]))
    return pairs


def _length(log_ratio: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("si,si->s", log_ratio, log_ratio))
    return lengths


def _liquids(overall: Floats, log_ratio: Floats, share: Floats) -> tuple[Floats, Floats]:
    ratio = np.exp(log_ratio)
    first = overall / (1 - share[:, None] + share[:, None] * ratio)
    second = first * ratio
    return first / first.sum(axis=1, keepdims=True), second / second.sum(axis=1, keepdims=True)


def _energy(model: LiquidModel, split: Split, states: Ints) -> Floats:
    first, second = split.liquids()
    return _mixed_energy(split.share, first, model(first, states), second, model(second, states))


def _mixed_energy(
    share: Floats, first: Floats, of_first: Floats, second: Floats, of_second: Floats
) -> Floats:
    """The Gibbs energy over RT, from each liquid's mole fractions and ln gamma."""
    one = np.einsum("si,si->s", first, np.log(first) + of_first)
    other = np.einsum("si,si->s", second, np.log(second) + of_second)
    energy: Floats = one + share * (other - one)
    return energy


def _improve(model: LiquidModel, split: Split, rows: Ints, start: Floats) -> Mask:
    """Keep the splits that a start leads to where they lower the energy, and say where."""
    overall = split.overall[rows]
    trial = Split(overall, *_converged(model, overall, start, rows))
    held = Split(overall, split.log_ratio[rows], split.share[rows])
    is_two = (trial.share > 0) & (trial.share < 1) & (_length(trial.log_ratio) > SHORTEST_TIE_LINE)
    # A mere trace of a second liquid gains less than rounding loses.
    needed = np.where(held.share > 0, 1e-12, -1e-12)
    is_better = is_two & (_energy(model, trial, rows) < _energy(model, held, rows) - needed)
    split.log_ratio[rows[is_better]] = trial.log_ratio[is_better]
    split.share[rows[is_better]] = trial.share[is_better]
    return is_better


def _converged(
    model: LiquidModel, overall: Floats, start: Floats, states: Ints
) -> tuple[Floats, Floats]:
    """Newton's method while the energy falls, and else substitution, which always lowers it."""
    size = overall.shape[1]
    log_ratio, share, live = start.copy(), np.full(len(start), 0.5), np.arange(len(start))
    least, substituted = np.full(len(start), np.inf), start.copy()
    offsets, own = np.vstack([np.zeros(size), _DIFFERENCE * np.eye(size)]), np.s_[:: size + 1]
    for _ in range(_ITERATIONS):
        each, held = np.repeat(live, size + 1), log_ratio[live]
        tried, z = (held[:, None] + offsets).reshape(-1, size), overall[each]
        shares = _share(z, tried, share[each])
        first, second = _liquids(z, tried, shares)
        of_first, of_second = model(first, states[each]), model(second, states[each])
        energy = _mixed_energy(*(a[own] for a in (shares, first, of_first, second, of_second)))
        errors = (tried - of_first + of_second).reshape(-1, size + 1, size)
        step, is_lower = _step(held, errors), energy <= least[live] + 1e-12
        log_ratio[live] = np.where(is_lower[:, None], held - step, substituted[live])
        share[live], least[live] = shares[own], np.where(is_lower, energy, np.inf)
        substituted[live] = held - errors[:, 0]
        is_done = (_length(step) < _LAST_STEP) | (_length(held) < SHORTEST_TIE_LINE / 2)
        if not (live := live[~(is_done & is_lower)]).size:
            break
    share = _share(overall, log_ratio, share)
    share[live] = 0
    return log_ratio, share


def _step(log_ratio: Floats, errors: Floats) -> Floats:
    """`errors` holds each row's own, then those with each ln K moved a little."""
    error = errors[:, 0]
    slopes = (errors[:, 1:] - error[:, None]).swapaxes(1, 2) / _DIFFERENCE
    # A negative determinant marks a saddle, which Newton's method would climb.
    slopes[~(np.linalg.det(slopes) > 1e-8)] = np.eye(error.shape[1]) / _PAST_A_SADDLE
    step = np.linalg.solve(slopes, error[:, :, None])[:, :, 0]
    longest = np.maximum(0.25 * _length(log_ratio), _length(error)) + _LAST_STEP
    limited: Floats = step * (longest / np.maximum(_length(step), longest))[:, None]
    return limited


def _share(overall: Floats, log_ratio: Floats, start: Floats) -> Floats:
    """Rachford and Rice's root, clipped to [0, 1], in the form of Leibovici and Neoschil."""
    excess = np.expm1(np.clip(log_ratio, -30, 30))
    weights = overall * excess
    is_first, is_second = weights.sum(axis=1) <= 0, (weights / (1 + excess)).sum(axis=1) >= 0
    shares = np.where(is_first, 0.0, 1.0)
    inside = ~(is_first | is_second)
    excess, weights = excess[inside], weights[inside]
    left, right = -1 / excess.max(axis=1), -1 / excess.min(axis=1)
    low, high, share = np.zeros(len(left)), np.ones(len(left)), start[inside]
    for _ in range(60):
        inverse = 1 / (1 + share[:, None] * excess)
        terms = weights * inverse
        error, slope = terms.sum(axis=1), np.einsum("si,si,si->s", terms, excess, inverse)
        low, high = np.where(error > 0, share, low), np.where(error > 0, high, share)
        step = error / (slope - error * (1 / (share - left) - 1 / (right - share)))
        share = share + step
        if not (np.abs(step) > 1e-7 * np.minimum(share - left, right - share)).any():
            break
        share = np.where((share >= low) & (share <= high), share, (low + high) / 2)
    shares[inside] = share
    return shares
