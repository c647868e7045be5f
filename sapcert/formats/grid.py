"""Delimited text as a header and columns of cells.

The standard `csv` module does not serve: it cannot tell a quoted space from padding, and it makes a
list for every row, which is most of the cost of a large plan.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import repeat
from typing import NamedTuple

from sapcert.model.errors import InputError

MAX_ROWS = 3_000_000
MAX_COLUMNS = 1_000
DELIMITERS = ",;\t|"

_MAX_PREAMBLE = 1_000  # lines above the header
_MAX_HEADER = 100_000  # characters
_BLOCK = 2**16  # characters that are cut into cells at once
_LINE = re.compile(r"([^\r\n]*+)(?:\r*+\n|\r|\Z)")
_NUMBER = re.compile(r"[+-]?(?:[0-9][0-9.,]*|0[xX][0-9a-fA-F]+)")
_NEEDS_CARE = re.compile(r'["\r]|[^\S\n]')


class Block(NamedTuple):
    """Some rows of a table: their line numbers, and their cells by column."""

    lines: Sequence[int]
    columns: list[list[str]]


class Grid:
    """A table whose header is the first line that `is_header` accepts, under some delimiter."""

    def __init__(self, text: str, is_header: Callable[[list[str]], bool], example: str) -> None:
        self._text = text
        self.preamble: list[str] = []
        self._position = 0
        while self._position < len(text) and len(self.preamble) < _MAX_PREAMBLE:
            match = _LINE.match(text, self._position)
            if not match or len(match[1]) > _MAX_HEADER:
                break
            self._position = match.end()
            self.header_line = len(self.preamble) + 1
            readings = {delimiter: loose_cells(match[1], delimiter) for delimiter in DELIMITERS}
            if not match[1].lstrip().startswith("#") or match[1].startswith(("#,", "#;", "#\t")):
                for self.delimiter, self.header in readings.items():
                    if is_header(self.header):
                        if len(self.header) > MAX_COLUMNS:
                            raise InputError(f"the header is past {MAX_COLUMNS:,} columns")
                        return
                # Passing over a row as if it were a title would leave a task unchecked.
                if any(sum(map(is_number, cells)) >= 3 for cells in readings.values()):
                    raise InputError(
                        f"line {self.header_line}: a row of data comes before any header "
                        f"such as {example}"
                    )
            self.preamble.append(match[1])
        if not text.strip():
            raise InputError("the file is empty")
        raise InputError(f"line 1: found no header such as {example}")

    def blocks(self) -> Iterator[Block]:
        """All rows but the blank ones, with unquoted cells stripped of spaces."""
        text, position, line = self._text, self._position, self.header_line + 1
        delimiter, width = self.delimiter, len(self.header)
        while position < len(text):
            end = text.find("\n", position + _BLOCK) + 1 or len(text)
            if end - position < 2 * _BLOCK and (plain := self._plain(text[position:end])):
                cells = delimiter.join(plain).split(delimiter)
                yield Block(range(line, line + len(plain)), [cells[k::width] for k in range(width)])
                position, line = end, line + len(plain)
            else:
                lines, rows = [], []
                end = min(end, position + 2 * _BLOCK)
                while position < end:
                    cells, position, next_line = _record(text, position, line, delimiter)
                    if any(cells):
                        lines.append(line)
                        rows.append(self._fitted(cells, line))
                    line = next_line
                if rows:
                    yield Block(lines, [list(column) for column in zip(*rows, strict=True)])
            if line > MAX_ROWS:
                raise InputError(f"the table is past the limit of {MAX_ROWS:,} lines")

    def _plain(self, chunk: str) -> list[str] | None:
        """The lines of a chunk, if each is a full row that needs no more than splitting."""
        chunk = chunk.replace("\r\n", "\n").removesuffix("\n")
        if _NEEDS_CARE.search(chunk.replace(self.delimiter, "")):
            return None
        lines, separators = chunk.split("\n"), len(self.header) - 1
        full = set(map(str.count, lines, repeat(self.delimiter))) == {separators}
        return lines if full and self.delimiter * separators not in lines else None

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        width = len(self.header)
        if any(cells[width:]) or any(self.header[len(cells) :]):
            hint = "is it cut short?" if len(cells) < width else "is a delimiter left unquoted?"
            raise InputError(f"line {line}: {len(cells)} cells for {width} columns: {hint}")
        return (cells + [""] * width)[:width]


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def loose_cells(line: str, delimiter: str) -> list[str]:
    try:
        return _record(line, 0, 1, delimiter)[0]
    except InputError:  # a title may hold anything
        return [cell.strip() for cell in line.split(delimiter)]


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    mark = re.escape(delimiter)
    padding = rf"[^\S\r\n{mark}]*+"
    return re.compile(
        rf'{padding}(?:"((?:[^"]++|"")*+)"{padding}|(?!")([^{mark}\r\n]*+))({mark}|\r*+\n|\r|\Z)'
    )


def _record(text: str, position: int, line: int, delimiter: str) -> tuple[list[str], int, int]:
    """The cells of the row at a position, and the position and line that follow it."""
    pattern = _cell_pattern(delimiter)
    cells: list[str] = []
    while match := pattern.match(text, position):
        in_quotes, bare, closer = match.groups()
        position = match.end()
        if in_quotes is None:
            cells.append(bare.strip())
        else:
            cells.append(in_quotes.replace('""', '"'))
            line += in_quotes.count("\n")
        if closer != delimiter:
            return cells, position, line + 1
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"line {line}: the row is past {MAX_COLUMNS:,} columns")
    raise InputError(
        f"line {line}, column {len(cells) + 1}: a quote is not closed, or text follows its end"
    )


def row_text(cells: Sequence[str]) -> str:
    """A line of comma-separated cells that reads back as the same cells."""
    return ",".join(map(_cell_text, cells)) + "\n"


def _cell_text(cell: str) -> str:
    if cell != cell.strip() or re.search(r'[",;\t\r\n\x1a]', cell):
        return '"' + cell.replace('"', '""') + '"'
    return cell
