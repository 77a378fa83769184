"""The CSV files below this folder, whose comments give their meaning and credit."""

import csv
from pathlib import Path


def read_rows(name: str) -> list[dict[str, str]]:
    lines = (Path(__file__).parent / name).read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
