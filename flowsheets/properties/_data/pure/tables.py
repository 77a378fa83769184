"""Rows of the tables that the package `chemicals` ships.

They are searched as bytes. Its own readers take a second to index what we need one row of.
"""

import math
import re
from functools import cache

from flowsheets.properties._data.chemsep import package_directory

_PATHS = {
    "IUPAC": "Critical Properties/IUPACOrganicCriticalProps.tsv",
    "CRC critical": "Critical Properties/CRCCriticalOrganics.tsv",
    "Mathews": "Critical Properties/Mathews1972InorganicCriticalProps.tsv",
    "PSRK": "Critical Properties/Appendix to PSRK Revision 4.tsv",
    "Pina-Martinez": "Critical Properties/DIPPRPinaMartines.tsv",
    "Yaws critical": "Critical Properties/Yaws Collection.tsv",
    "Perry density": "Density/Perry Parameters 105.tsv",
    "CRC thermochemistry": (
        "Heat Capacity/CRC Standard Thermodynamic Properties of Chemical Substances.tsv"
    ),
    "Poling heat capacity": "Heat Capacity/PolingDatabank.tsv",
    "TRC": "Heat Capacity/TRC Thermodynamics of Organic Compounds in the Gas State.tsv",
    "CRC organic": "Misc/Physical Constants of Organic Compounds.csv",
    "CRC inorganic": "Misc/Physical Constants of Inorganic Compounds.csv",
    "Common Chemistry": "Misc/common_chemistry_data.tsv",
    "Joback": "Misc/joback_predictions.tsv",
    "NIST WebBook": "Misc/webbook_constants.tsv",
    "Wikidata": "Misc/wikidata_properties.tsv",
    "CRC vaporization": "Phase Change/CRC Handbook Heat of Vaporization.tsv",
    "Perry vaporization": (
        "Phase Change/Table 2-150 Heats of Vaporization of Inorganic and Organic Liquids.tsv"
    ),
    "Open Notebook": "Phase Change/OpenNotebook Melting Points.tsv",
    "Yaws boiling": "Phase Change/Yaws Boiling Points.tsv",
    "API": "Reactions/API TDB Albahri Hf (g).tsv",
    "ATcT": "Reactions/ATcT 1.112 (g).tsv",
    "Yaws formation": "Reactions/Yaws Hf S0 (g).tsv",
    "Poling Antoine": "Vapor Pressure/Antoine Collection Poling.tsv",
    "Landolt-Börnstein": "Vapor Pressure/Landolt_antoine_V20.tsv",
    "Perry pressure": (
        "Vapor Pressure/Table 2-8 Vapor Pressure of Inorganic and Organic Liquids.tsv"
    ),
    "VDI": "Vapor Pressure/VDI PPDS Boiling temperatures at different pressures.tsv",
    "Poling Wagner": "Vapor Pressure/Wagner Collection Poling.tsv",
    "McGarry": "Vapor Pressure/Wagner Original McGarry.tsv",
}


@cache
def _text(table: str) -> bytes:
    path = package_directory("chemicals") / _PATHS[table]
    return path.read_bytes() if path.exists() else b""


@cache
def _has_dashes(table: str) -> bool:
    """In any CAS number. The largest tables have none, and a search in vain reads all of one."""
    return re.search(rb"\n[0-9]++-", _text(table)) is not None


def line_at(text: bytes, place: int) -> list[str]:
    """The fields of the line that holds `place`."""
    end = text.find(b"\n", place)
    line = text[text.rfind(b"\n", 0, place) + 1 : end if end >= 0 else None]
    return line.decode(errors="replace").rstrip("\r").split("\t")


@cache
def row(table: str, cas: str) -> dict[str, float]:
    """The numbers that a table has for a component, by their column."""
    text, found = _text(table), {}
    digits = cas.replace("-", "")
    for key in (cas, digits) if _has_dashes(table) else (digits,):
        if (place := text.find(f"\n{key}\t".encode())) >= 0:
            for column, entry in zip(line_at(text, 0), line_at(text, place + 1), strict=False):
                try:
                    found[column] = float(entry)
                except ValueError:
                    continue
            break
    return {column: number for column, number in found.items() if math.isfinite(number)}


def values(column: str, cas: str, *tables: str) -> dict[str, float]:
    """By table, in the order given."""
    return {table: row(table, cas)[column] for table in tables if column in row(table, cas)}


def cited(table: str, cas: str) -> str:
    return f"the table '{table}' of chemicals, CAS {cas}"
