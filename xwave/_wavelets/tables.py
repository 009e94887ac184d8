"""Find the columns of numbers in a text, as people, spreadsheets and MATLAB write them.

The same text can be read in several ways: "0,5" is one number or two. All are offered, and the taps decide.
"""

import csv
import decimal
import io
import json
import math
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?(/[1-9]\d*)?")
# A name before a number, or on the line above a row of them.
_ASSIGNED = re.compile(r"(?m)^([ \t]*[A-Za-z_]\w*)[ \t]*[=:](?:[ \t]*(?=[-+.\d])|\s*(?=[-+.\d]\S*[ \t]+[-+.\d]))")
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\ufeff": None, "\x1a": None}
)


class Table(NamedTuple):
    columns: list[list[float]]
    labels: list[str]  # of the columns, or empty
    name: str  # what a column of text gave


class Unreadable(NamedTuple):
    rows: float  # how many were read before
    reason: str


def decoded(content: bytes) -> str:
    """Numbers are the same in every code page, so one that is not Unicode can be taken as Western."""
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _number(cell: str, mark: str) -> float | None:
    cell = cell.translate(_TYPOGRAPHY).strip().lstrip("'")
    if mark == "," and "." in cell:
        return None
    if not _NUMBER.fullmatch(cell := cell.replace(mark, ".")):
        return None
    top, _, bottom = re.sub("[dD]", "e", cell).partition("/")
    if not bottom:
        return float(top)
    wide = decimal.Context(prec=40, traps=[])  # either part may lie past the range of a float
    return float(wide.divide(wide.create_decimal(top), wide.create_decimal(bottom)))


def _cells(text: str, separator: str) -> list[list[str]]:
    if '"' not in text:  # an assignment, as in MATLAB or Python
        text = re.sub(r"\s*Columns? \d+(?: through \d+)?\s*", " " + separator, text)
        text = re.sub(r"(?m)(?<=[\d,;\]])[ \t]+[%#].*$", "", text)
        text = re.sub(r"(?m)=[ \t]*\[(?=[ \t]*[^\s,;\]]+[,;]?\s*$)", "\n", text)  # a column that begins on this line
        text = re.sub(r"(?m)[\[{]|[\]}][;,']?[ \t]*$|\.\.\.", "", text)
        text = _ASSIGNED.sub(lambda match: match[1] + separator, text)
    if separator == " ":
        text = "\n".join(" ".join(line.translate(_TYPOGRAPHY).split()) for line in text.splitlines())
    try:
        return list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _tables(rows: list[list[str]], mark: str) -> Iterator[Table | Unreadable]:
    """Numbers follow any title and header. A row of them may begin with one cell of text."""
    lines = [(i, row) for i, row in enumerate(rows, 1) if any(cell.strip() for cell in row)]
    indent = min((next(j for j, cell in enumerate(row) if cell.strip()) for _, row in lines), default=0)
    parsed, has_names = [], any(row[indent].strip() == "name" for _, row in lines[:1] if len(row) > indent)
    for line, row in lines:
        row = row[indent:]
        values = [None if has_names and j == 0 else _number(cell, mark) for j, cell in enumerate(row)]
        wrong = [j for j, cell in enumerate(row) if cell.strip() and values[j] is None]
        is_comment = row[0].lstrip().startswith(("#", "%", "//")) and not has_names
        is_data = wrong in ([], [0]) and any(value is not None for value in values) and not is_comment
        parsed.append((line, row, values, is_data, bool(wrong), is_comment))
    if not (data := [entry for entry in parsed if entry[3]]):
        return
    labelled = sum(entry[4] for entry in data) * 2 > len(data)  # a title such as "Table 4" is not
    data = [entry for entry in data if entry[4] == labelled]
    first, last, taken = data[0][0], data[-1][0], {entry[0] for entry in data}
    for line, row, *_, is_comment in parsed:
        is_stray = (
            first < line < last
            or re.search(r"[.,]\d{3}", " ".join(row))
            or (line > last and re.match(r"\s*[-+.\d]", row[0]))
        )
        if line not in taken and not is_comment and is_stray:
            yield Unreadable(len(taken), f"line {line} is not like the other lines of numbers: {row}")
            return
    header = next((entry[1] for entry in reversed(parsed) if entry[0] < first), [])
    header = header[1:] if header[:1] in (["#"], ["%"], ["//"]) else header
    grid, texts = [entry[2][labelled:] for entry in data], [entry[1][0] for entry in data if labelled]
    if len(set(texts)) != 1 or len(grid) == 1:
        yield Table([[value for value in row if value is not None] for row in grid], texts, "")
    width = max(map(len, grid))
    header = [" ".join(header)] if width == 1 and not labelled else header
    header = [*header[labelled:], *[""] * width][:width]
    columns = [[value for row in grid if j < len(row) and (value := row[j]) is not None] for j in range(width)]
    kept = [j for j in range(width) if columns[j]]
    yield Table([columns[j] for j in kept], [header[j] for j in kept], texts[0] if len(set(texts)) == 1 else "")
    if width > 1 and not labelled and len(set(map(len, grid[:-1]))) == 1 and len(grid[-1]) < width and len(grid[0]) > 2:
        yield Table([[value for row in grid for value in row if value is not None]], [], "")  # one list, wrapped


def _by_header(rows: list[list[str]], mark: str, is_label: Callable[[str], Any]) -> Iterator[Table | Unreadable]:
    """Take the columns under the labels that are known, whatever else the table holds."""
    top = next((i for i, row in enumerate(rows) if any(map(is_label, row))), None)
    if top is None or any(_number(cell, mark) is not None for cell in rows[top]):
        return
    header = [cell.strip().lower() for cell in rows[top]]
    body = [(i, row) for i, row in enumerate(rows[top + 1 :], top + 2) if "".join(row).strip()]
    if not body or max(len(row) for _, row in body) != len(header):
        return
    columns = {j: list[float]() for j, label in enumerate(header) if is_label(label)}
    for count, (line, row) in enumerate(body):
        for j, cell in enumerate([*row, *[""] * len(header)][: len(header)]):
            value = _number(cell, mark)
            if j in columns and cell.strip() and value is not None and len(columns[j]) == count:
                columns[j].append(value)
            elif (j in columns and cell.strip()) or (header[j] in ("k", "n", "index") and value is None):
                fault = "is not a number" if value is None else "follows an empty cell"
                is_certain = value is not None or _number(cell, "," if mark == "." else ".") is None
                yield Unreadable(
                    math.inf if is_certain else count, f"line {line}: {cell!r} under {header[j]!r} {fault}"
                )
                return
    names = {row[header.index("name")] for _, row in body if "name" in header[: len(row)]}
    if len(names) < 2:
        yield Table(list(columns.values()), [header[j] for j in columns], "".join(names))


def readings(text: str, is_label: Callable[[str], Any]) -> Iterator[Table | Unreadable]:
    """Yield a table for each separator, decimal mark and orientation with which the text holds numbers."""
    for separator in (",", ";", "\t", "|", " "):
        if separator == " " or separator in text:
            rows = _cells(text, separator)
            for mark in (".", ",") if "," in text else ".":
                yield from _by_header(rows, mark, is_label)
                yield from _tables(rows, mark)
                if rows and [cell for cell in rows[0] if cell] in (
                    ["0"],
                    ["0", "1"],
                    ["0", "1", "2", "3"],
                ):  # pandas' header
                    yield from _tables([[], *rows[1:]], mark)
