"""Molecules as graphs, from SMILES."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

AROMATIC = 1.5  # as a bond's order
_VALENCES = {"B": 3, "C": 4, "N": 3, "O": 2, "P": 3, "S": 2, "F": 1, "Cl": 1, "Br": 1, "I": 1}
_ORDERS = {"-": 1.0, "=": 2.0, "#": 3.0}
_TOKEN = re.compile(r"\[[^\]]*\]|Cl|Br|%\d\d|.")
_ATOM = re.compile(r"\[?\d*([A-Z][a-z]?|[a-z]{1,2})@*(H\d?)?([-+\d]*);?(\w*)\]?")


@dataclass
class Atom:
    element: str  # in lower case if aromatic
    hydrogens: int | None
    flags: str  # R in a ring, A in none; patterns have more
    is_charged: bool
    bonds: dict[int, float] = field(default_factory=dict)


def parse(text: str) -> list[Atom]:
    """The atoms as written: hydrogens only where given, and rings not yet perceived."""
    atoms: list[Atom] = []
    branches: list[int] = []
    open_rings: dict[str, tuple[int, float]] = {}
    last, order = -1, 0.0

    def join(first: int, second: int, order: float) -> None:
        is_aromatic = atoms[first].element.islower() and atoms[second].element.islower()
        order = order or (AROMATIC if is_aromatic else 1.0)
        atoms[first].bonds[second] = atoms[second].bonds[first] = order

    for token in _TOKEN.findall(text):
        if token in _ORDERS:
            order = _ORDERS[token]
        elif token == "(":
            branches.append(last)
        elif token == ")":
            last = branches.pop()
        elif token == ".":
            last = -1
        elif token.lstrip("%").isdigit():
            if token in open_rings:
                other, first_order = open_rings.pop(token)
                join(other, last, order or first_order)
            else:
                open_rings[token] = last, order
            order = 0.0
        elif match := _ATOM.fullmatch(token):
            element, hydrogens, charge, flags = match.groups()
            count = int(hydrogens[1:] or 1) if hydrogens else None
            atoms.append(Atom(element, count, flags, bool(charge)))
            if last >= 0:
                join(last, len(atoms) - 1, order)
            last, order = len(atoms) - 1, 0.0
    return atoms


def molecule(text: str) -> list[Atom]:
    """With hydrogens counted, and rings marked. Empty for salts, which no group method knows."""
    if "." in text:
        return []
    # Hydrogens that are written as atoms only fix a configuration, which no group depends on.
    atoms = parse(text.replace("([H])", "").replace("N(=O)=O", "[N+](=O)[O-]"))
    for atom in atoms:
        if atom.hydrogens is None:
            free = _VALENCES.get(atom.element.capitalize(), 0) - sum(atom.bonds.values())
            atom.hydrogens = max(int(free), 0)
    rings = [ring for start in range(len(atoms)) for ring in _rings(atoms, [start])]
    in_rings = {index for ring in rings for index in ring}
    for index, atom in enumerate(atoms):
        atom.flags = "R" if index in in_rings else "A"
    for ring in [ring for ring in rings if _is_aromatic(atoms, ring)]:
        for first, second in zip(ring, ring[1:] + ring[:1], strict=True):
            atoms[first].element = atoms[first].element.lower()
            atoms[first].bonds[second] = atoms[second].bonds[first] = AROMATIC
    return atoms


def _rings(atoms: list[Atom], path: list[int]) -> Iterator[list[int]]:
    """Those of up to eight atoms that continue a path from their first atom."""
    for other in atoms[path[-1]].bonds:
        if other == path[0] and len(path) > 2 and path[1] < path[-1]:
            yield path
        elif other > path[0] and other not in path and len(path) < 8:
            yield from _rings(atoms, [*path, other])


def _is_aromatic(atoms: list[Atom], ring: list[int]) -> bool:
    """Six electrons: one from each atom with a double bond in a ring, or two from a heteroatom."""
    others = [
        atoms[index].element
        for index in ring
        if not any(n == 2 and atoms[k].flags == "R" for k, n in atoms[index].bonds.items())
    ]
    return (len(ring), others) in ((6, []), (5, ["O"]), (5, ["S"]), (5, ["N"]))
