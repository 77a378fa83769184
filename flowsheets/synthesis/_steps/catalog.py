"""Every step that can separate a stream, and why the others cannot."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import combinations
from typing import TypeVar

from flowsheets.properties._equilibrium.flash import NoEquilibriumError
from flowsheets.properties._methods.gamma_phi import Nrtl
from flowsheets.synthesis._case import case
from flowsheets.synthesis._screening.job import RuledOutError, SeparationJob
from flowsheets.synthesis._steps import solvents
from flowsheets.synthesis._steps.coupled import SideRectifier, SideStripper
from flowsheets.synthesis._steps.decanter import Decanting, Settling
from flowsheets.synthesis._steps.extractive import Extractive, is_dilute
from flowsheets.synthesis._steps.simple import Simple
from flowsheets.synthesis._steps.step import SeparationStep
from flowsheets.synthesis._steps.swing import Swing
from flowsheets.synthesis._steps.wall import Wall

_Made = TypeVar("_Made")
_SOLVENTS_KEPT = 4  # of the built-in ones
_HARD = 2.0  # boilup over feed, above which a solvent may pay


class Catalog:
    def __init__(self, job: SeparationJob) -> None:
        self._job, self._kinds = job, job.case.kinds
        self.steps, self.simple = cache(self._steps), cache(self._simple)
        firsts = (self.simple(job.whole[:p], job.whole[p:]) for p in range(1, len(job.whole)))
        if best := min(filter(None, firsts), key=lambda step: step.estimate.cost, default=None):
            job.first_pressure = best.estimate.pressure

    def _tried(self, title: str, make: Callable[[], _Made]) -> _Made | None:
        if self._job.is_late():
            self._job.ruled_out["Further steps"] = "the time limit passed before their estimates"
            return None
        return self._made(title, make)

    def _made(self, title: str, make: Callable[[], _Made]) -> _Made | None:
        try:
            return make()
        except RuledOutError as reason:
            self._job.ruled_out[title] = str(reason)
        except NoEquilibriumError:
            self._job.ruled_out[title] = "the short-cut method finds no phase equilibrium for it"
        except (ArithmeticError, ValueError) as error:
            # A numerical fault in one estimate must not cost the other flowsheets.
            self._job.ruled_out[title] = f"its estimate failed ({type(error).__name__}: {error})"
            self._job.failed_estimates.append(title)
        return None

    def _steps(self, letters: str) -> list[SeparationStep]:
        job = self._job
        has_azeotrope = bool(job.azeotropes_within(letters))
        places = [
            place
            for place in range(1, len(letters))
            if has_azeotrope or not job.is_done(letters[place - 1 : place + 1])
        ]
        found: list[SeparationStep | None] = [self.simple(letters[:p], letters[p:]) for p in places]
        has_simple_column = len(letters) == 2 and found[0] is not None
        for first, second in combinations(places, 2):
            found += self._of_three(letters[:first], letters[first:second], letters[second:])
        if has_azeotrope and len(letters) == 2 and not has_simple_column:
            found += self._of_a_pair(letters)
        is_asked = (
            len(letters) == 2
            and (job.case.solvents is not None or not self._is_easy(letters))
            and not job.has_gas(letters)
        )
        if case.EXTRACTIVE in self._kinds and (
            is_asked or (has_azeotrope and not has_simple_column)
        ):
            found += self._extractive(letters)
        return [step for step in found if step is not None]

    def _is_easy(self, pair: str) -> bool:
        """Whether a simple column leaves a solvent nothing to gain that the method could show."""
        if (column := self.simple(*pair)) is None:
            return False
        is_close = column.estimate.extras["boilup"] > _HARD * self._job.amount(pair)
        return not (is_close and isinstance(self._job.mixture, Nrtl))

    def _simple(self, top: str, bottom: str) -> Simple | None:
        return self._made(f"{top}/{bottom}", partial(Simple, self._job, top, bottom))

    def _of_three(self, light: str, middle: str, heavy: str) -> Iterator[SeparationStep | None]:
        upper, lower = self.simple(light, middle + heavy), self.simple(light + middle, heavy)
        options: list[
            tuple[
                str, str, Callable[[Simple, Simple], SeparationStep], Simple | None, Simple | None
            ]
        ] = [
            (case.WALL, "a dividing wall", Wall, upper, lower),
            (case.COUPLED, "a side rectifier", SideRectifier, upper, self.simple(middle, heavy)),
            (case.COUPLED, "a side stripper", SideStripper, lower, self.simple(light, middle)),
        ]
        for kind, name, make, first, second in options:
            if kind in self._kinds and first is not None and second is not None:
                title = f"{light}/{middle}/{heavy} with {name}"
                yield self._tried(title, partial(make, first, second))

    def _of_a_pair(self, letters: str) -> Iterator[SeparationStep | None]:
        job, title = self._job, "/".join(letters)
        if case.DECANTER in self._kinds:
            alone = self._made(f"{title} with a decanter alone", partial(Settling, job, letters))
            if alone is not None:
                yield alone
                return  # no column could be cheaper
            yield self._tried(f"{title} with a decanter", partial(Decanting, job, letters))
        if case.SWING in self._kinds:
            title += " by pressure swing"
            yield (plain := self._tried(title, partial(Swing, job, letters, False)))
            if plain is not None and case.LINKED in self._kinds:
                yield self._tried(f"{title}, with a heat link", partial(Swing, job, letters, True))

    def _extractive(self, letters: str) -> Iterator[SeparationStep | None]:
        job, own = self._job, self._job.case.solvents
        found: list[solvents.Solvent] = []
        for name in case.BUILT_IN_SOLVENTS if own is None else own:
            screen = partial(solvents.screened, job, letters, name)
            found += filter(None, [self._tried(f"{letters} with {name}", screen)])
        found.sort(key=lambda solvent: -solvent.volatility)
        for place, solvent in enumerate(found):
            title = f"{letters} with {solvent.name}"
            if own is None and place >= _SOLVENTS_KEPT:
                job.ruled_out[title] = (
                    f"{place} solvents give a higher relative volatility than its "
                    f"{solvent.volatility:.2f}"
                )
                continue
            yield self._tried(title, partial(Extractive, job, solvent, False))
            if is_dilute(job, letters):
                title += ", after a concentrator"
                yield self._tried(title, partial(Extractive, job, solvent, True))
