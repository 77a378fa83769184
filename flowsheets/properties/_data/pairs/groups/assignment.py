"""Cutting a molecule into the subgroups of a UNIFAC table, by the rows of patterns.csv."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

from flowsheets.properties._data.molecule import Atom, molecule, parse
from flowsheets.properties._data.rows import read_rows

_MOST_STEPS = 2000  # of the search for a cover, which may fail in very many ways


class Assignment(NamedTuple):
    counts: dict[int, int]
    is_loose: bool  # whether a group stands in for one that the table lacks, or cannot use


class _Piece(NamedTuple):
    atoms: frozenset[int]
    row: dict[str, str]


@cache
def assignments(smiles: str, scheme: str) -> list[Assignment]:
    """The best first, then one from commoner groups. Empty if the scheme cannot describe it."""
    size, pieces = _pieces(smiles)
    usable = [piece for piece in pieces if piece.row[scheme]]
    options: list[Assignment] = []
    for allowed in (usable, [piece for piece in usable if piece.row["kind"] != "special"]):
        if cover := _cover(size, allowed):
            counts = Counter(int(key) for piece in cover for key in piece.row[scheme].split())
            is_loose = bool(options) or any(piece.row["kind"] == "loose" for piece in cover)
            if not options or counts != options[0].counts:
                options.append(Assignment(dict(sorted(counts.items())), is_loose))
    return options


@cache
def _patterns() -> list[tuple[list[Atom], dict[str, str]]]:
    return [(parse(row["pattern"]), row) for row in read_rows("pairs/groups/patterns.csv")]


@cache
def _pieces(smiles: str) -> tuple[int, list[_Piece]]:
    atoms, pieces = molecule(smiles), []
    elements = {atom.element for atom in atoms}
    for pattern, row in _patterns():
        if all(atom.element in elements for atom in pattern):
            taken = (
                frozenset(
                    k for k, atom in zip(match, pattern, strict=True) if "x" not in atom.flags
                )
                for match in _matches(atoms, pattern, [])
            )
            pieces += [_Piece(own, row) for own in dict.fromkeys(taken) if _is_whole(atoms, own)]
    return len(atoms), pieces


def _matches(atoms: list[Atom], pattern: list[Atom], match: list[int]) -> Iterator[list[int]]:
    if len(match) == len(pattern):
        yield match
        return
    wanted = pattern[len(match)]
    bonds = {match[k]: order for k, order in wanted.bonds.items() if k < len(match)}
    for index in atoms[next(iter(bonds))].bonds if bonds else range(len(atoms)):
        atom = atoms[index]
        if (
            atom.element == wanted.element
            and wanted.hydrogens in (None, atom.hydrogens)
            and wanted.flags.strip("x") in atom.flags
            and index not in match
            and bonds.items() <= atom.bonds.items()
        ):
            yield from _matches(atoms, pattern, [*match, index])


def _is_whole(atoms: list[Atom], piece: frozenset[int]) -> bool:
    """No group ends in the middle of a double or triple bond."""
    return all(k in piece for index in piece for k, n in atoms[index].bonds.items() if n >= 2)


def _cover(size: int, pieces: list[_Piece]) -> list[_Piece]:
    """Pieces that hold every atom once, preferring the earlier ones."""
    order = list(dict.fromkeys(index for piece in pieces for index in sorted(piece.atoms)))

    def steps(chosen: list[_Piece], taken: frozenset[int]) -> Iterator[list[_Piece]]:
        yield chosen if len(taken) == size else []
        first = next((index for index in order if index not in taken), None)
        for piece in pieces:
            if first in piece.atoms and taken.isdisjoint(piece.atoms):
                yield from steps([*chosen, piece], taken | piece.atoms)

    if len(order) < size:
        return []
    return next(filter(None, islice(steps([], frozenset()), _MOST_STEPS)), [])
