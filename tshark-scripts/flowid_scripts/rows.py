"""Writes rows as CSV or JSON Lines."""
import csv
import json
import re
import sys
from typing import Iterable, Mapping, Sequence

Cell = str | int | float | list[str] | None
NUMBERS = re.compile(r"-?[0-9]+(\.[0-9]+)?(,-?[0-9]+(\.[0-9]+)?)*")


def as_csv_cell(cell: Cell) -> str:
    text = ",".join(cell) if isinstance(cell, list) else "" if cell is None else str(cell)
    # Packets carry anyone's text, and a spreadsheet runs a cell that starts so.
    is_formula = text.startswith(("=", "+", "-", "@", "\t", "\r")) and not NUMBERS.fullmatch(text)
    return "'" + text if is_formula else text


def write_json_line(value: object) -> None:
    print(json.dumps(value, separators=(",", ":")))


def write_rows(form: str, names: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> None:
    if form == "jsonl":
        for row in rows:
            write_json_line({name: row.get(name) for name in names})
        return
    # With CRLF as its terminator, the writer quotes both kinds of line break.
    writer = csv.writer(sys.stdout)
    writer.writerow(names)
    writer.writerows([as_csv_cell(row.get(name)) for name in names] for row in rows)
