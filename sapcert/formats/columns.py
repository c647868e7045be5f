"""What the columns of a table mean, and their cells as values."""

import difflib
import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from sapcert.formats.grid import Block, Grid
from sapcert.model.errors import InputError, quoted

Value = TypeVar("Value")


def title_key(title: str) -> str:
    return re.sub(r"[\s\-_]+", "_", title.strip(" \ufeff\u200b").strip().casefold())


class Columns:
    """A table's columns by meaning. `spellings` maps each title to its meaning."""

    def __init__(self, text: str, spellings: Mapping[str, str], required: tuple[str, ...]) -> None:
        def is_header(titles: list[str]) -> bool:
            return len({spellings[key] for key in map(title_key, titles) if key in spellings}) >= 2

        self.grid = Grid(text, is_header, ",".join(required))
        self.positions: dict[str, int] = {}
        self.others: list[int] = []
        self.warnings: list[str] = []
        header, place = self.grid.header, f"line {self.grid.header_line}"
        keys = [title_key(title) for title in header]
        for position, key in enumerate(keys):
            meaning = spellings.get(key)
            if meaning is None or (key == "name" and {"id", "buffer", "buffer_id"} & set(keys)):
                self.others.append(position)
            elif (first := self.positions.setdefault(meaning, position)) != position:
                raise InputError(
                    f"{place}: the columns {quoted(header[first])} and "
                    f"{quoted(header[position])} both give {meaning}"
                )
        for position in self.others:
            if meant := resembling(keys[position], spellings):
                self.warnings.append(
                    f"the column {quoted(header[position])} is ignored: is it meant as {meant!r}?"
                )
        for meaning in required:
            if meaning not in self.positions:
                hints = "".join(f"; {warning}" for warning in self.warnings)
                raise InputError(f"{place}: there is no column {meaning!r}{hints}")

    def title(self, meaning: str) -> str:
        return title_key(self.grid.header[self.positions[meaning]])

    def values(self, block: Block, meaning: str, parse: Callable[[str], Value]) -> list[Value]:
        values = []
        position = self.positions[meaning]
        for line, cell in zip(block.lines, block.columns[position], strict=True):
            try:
                values.append(parse(cell))
            except InputError as error:
                place = f"line {line}, column {position + 1} ({self.title(meaning)})"
                raise InputError(f"{place}: {error}") from None
        return values

    def numbers(
        self, block: Block, meaning: str, parse: Callable[[str, str], Value]
    ) -> list[int] | list[Value]:
        """The same for cells that mostly hold plain digits, which `int` reads much faster."""
        cells = block.columns[self.positions[meaning]]
        digits = "".join(cells).replace("-", "")
        if digits.isascii() and digits.isdigit():
            try:
                return list(map(int, cells))
            except ValueError:
                pass
        return self.values(block, meaning, lambda cell: parse(cell, self.grid.delimiter))

    def refuse_strays(self, block: Block) -> None:
        """Data under no title means that a row has slipped, unless it is an index on the left."""
        for position in self.others:
            if position and not self.grid.header[position]:
                for line, cell in zip(block.lines, block.columns[position], strict=True):
                    if cell:
                        raise InputError(
                            f"line {line}, column {position + 1}: {quoted(cell)} has no title"
                        )


def resembling(key: str, spellings: Mapping[str, str]) -> str | None:
    if key in spellings or key == "kind":
        return None
    words = re.findall(r"[a-z]+", key[:100])
    for title in spellings:
        if spellings[title] != "id" and (title in words or (key[3:] and title.startswith(key))):
            return title
    return next(iter(difflib.get_close_matches(key[:100], spellings, 1, 0.75)), None)
