"""What a section works with: the profile, the stored results, and a way to run more."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.catalog import CASE_1, CASE_2, ENTRIES
from benchmarks.log import Result
from benchmarks.profiles import Profile
from benchmarks.runner import Job, run_jobs, stored
from benchmarks.summary import best_of


@dataclass(frozen=True)
class Bench:
    profile: Profile
    out: Path
    section: str
    slots: int  # how many single-process runs go at once

    def run(self, jobs: Sequence[Job]) -> list[Result]:
        return run_jobs(jobs, self.out / "raw" / self.section, self.slots)

    def limit(self, problem: str) -> float:
        limits = {CASE_1: self.profile.case_1_limit, CASE_2: self.profile.case_2_limit}
        return limits.get(problem, self.profile.small_limit)

    def seeds(self, problem: str) -> range:
        return seeds(self.profile.case_2_seeds if problem == CASE_2 else self.profile.seeds)

    def best(self, problem: str) -> float:
        """The published optimum, or the best checked design of any stored run if that is lower."""
        found = best_of(r for r in stored(self.out / "raw") if r["problem"] == problem)
        published = ENTRIES[problem].optimum
        return min(found, math.inf if published is None else published)


def seeds(count: int) -> range:
    return range(1, count + 1)


def select(results: Sequence[Result], problem: str, solver: str) -> list[Result]:
    return [r for r in results if (r["problem"], r["solver"]) == (problem, solver)]
