"""What a column may be called, and which of a row's headers is which column."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from difflib import get_close_matches
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import NamedTuple

from cpsched.formats.tables.glossary import MEASURES, is_understood, terms, unaccented, words
from cpsched.formats.tables.sheet import flag_text, spelling_free
from cpsched.formats.values import Dimension
from cpsched.model import InputError
from cpsched.model.requirements import shown

IGNORE = "ignore"
_BRACKET = re.compile(r"[(\[].*", re.DOTALL)
_MISSPELT = 0.82
"""How alike two names must be: 'quantitiy' is a quantity, while 'setup cost' is no setup time."""
_STATED = (-1, 0)
"""The rank of a header whose meaning the user has given."""


class Heading(NamedTuple):
    """A header cell, taken as one column."""

    position: int
    text: str
    terms: frozenset[str] = frozenset()
    """What it says, in the terms of the glossary, without its unit."""
    unit: Fraction | None = None
    rank: tuple[int, int] = (0, 0)
    """Lower is a surer match: the tier of its name, and how much else the header says."""

    @property
    def is_stated(self) -> bool:
        """Whether `--column` has said what it means."""
        return self.rank == _STATED

    def is_named(self, key: str) -> bool:
        """Whether it is our own name for the column, whose meaning the docs define."""
        return self.text.casefold().replace(" ", "_") == key


@dataclass(frozen=True)
class Column:
    """A column that a table may have."""

    key: str
    names: str
    """What a header may call it, without a unit: its letters in lower case, or glossary terms joined by `+`.

    Those after a `|` count only where no header has an earlier one.
    """
    _: KW_ONLY
    qualifiers: str = ""
    """Terms that a header may have besides: a planned run time is a run time, while an actual one is not."""
    dimension: Dimension | None = None
    required: bool = False
    several: bool = False
    """More than one column may be this."""
    spellings: str = ""
    """A header that is nearly one of these, or nearly the key of a required column, is refused as a slip."""

    @cached_property
    def _tiers(self) -> dict[str, int]:
        tiers: dict[str, int] = {}
        for tier, names in enumerate(self.names.split("|")):
            for name in names.split():
                tiers.setdefault(name, tier)
        return tiers

    @cached_property
    def _patterns(self) -> list[tuple[int, frozenset[str], frozenset[str]]]:
        """For each name: its tier, the terms that a header needs, and those that it may have."""
        patterns = [(tier, frozenset(name.split("+"))) for name, tier in self._tiers.items()]
        return [(tier, needed, needed | set(self.qualifiers.split())) for tier, needed in patterns]

    @cached_property
    def _units(self) -> Mapping[str, Fraction]:
        return self.dimension.units if self.dimension else {}

    def heading(self, position: int, text: str) -> Heading | None:
        """The header as this column, if it can be. A remark in brackets is harmless, unless it could be a unit."""
        found = self._match(position, text, text)
        if found is None and self.dimension is None and _BRACKET.search(text):
            return self._match(position, text, _BRACKET.sub("", text))
        return found

    def matches(self, text: str) -> bool:
        return self.heading(0, text) is not None

    def is_suggested_by(self, text: str) -> bool:
        """Whether a header has a word or a unit of this column, and no known word that speaks against it."""
        units = self._units.keys() & terms(text)
        has_unit = any(len(unit) > 1 or unit in "hw" for unit in units)  # an m may be a metre, and a d a diameter
        return any(has_unit or needed <= set(terms(text)) for needed in self.possible_names(text))

    def possible_names(self, text: str) -> list[frozenset[str]]:
        """Those against which no known word of a header speaks: `Pcs/shift` is no time."""
        said = {term for term in terms(text) if not term.startswith("?") and not term.isdecimal()}
        return [needed for _, needed, allowed in self._patterns if said - self._units.keys() <= allowed - {"per"}]

    def stated_unit(self, text: str) -> Fraction | None:
        return next((self._units[term] for term in reversed(terms(text)) if term in self._units), None)

    def lacks_only_its_unit(self, text: str) -> bool:
        return self.dimension is not None and self.matches(_BRACKET.sub("", text)) and not self.matches(text)

    def is_misspelt_as(self, text: str) -> bool:
        """A unit is left out of the comparison, or `stop minutes` would be nearly `setup minutes`."""
        if is_understood(text):
            return False
        spellings = self.spellings.split()
        if spellings or self.required:
            spellings += [self.key.replace("_", ""), self._letters(self.key)]
        names = {self._letters(text), self._letters(_BRACKET.sub("", text))}
        return any(get_close_matches(name, spellings, 1, _MISSPELT) for name in names)

    def _letters(self, text: str) -> str:
        return "".join(word for word in words(text) if word not in self._units)

    def _match(self, position: int, text: str, part: str) -> Heading | None:
        units = {self._units[term] for term in terms(part) if term in self._units}
        if len(units) > 1:
            return None
        unit = next(iter(units), None)
        stated = frozenset(term for term in terms(part) if term not in self._units)
        ranks = list(self._ranks(stated, unit))
        letters = unaccented(self._letters(part))
        if letters in self._tiers:
            ranks.append((self._tiers[letters], 0))
        elif part == self.key and not ranks:
            ranks.append((0, 0))
        return Heading(position, text, stated, unit, min(ranks)) if ranks else None

    def _ranks(self, said: frozenset[str], unit: Fraction | None) -> Iterator[tuple[int, int]]:
        """One for each name that these terms fit."""
        if "each" in said:  # the 100 of `min/100 pcs`, or the t of `kWh/t`, is no part of the name
            said = frozenset(term for term in said if not term.isdecimal() and term not in MEASURES)
        # A unit says what is measured: `Run (h)` is a run time.
        readings = [said, said | {self.dimension.name}] if unit and self.dimension else [said]
        for (tier, needed, allowed), reading in product(self._patterns, readings):
            if needed <= reading <= allowed:
                further_words = sum(1 if term == "id" else 2 for term in reading - needed)
                yield tier if said else tier + 1, 1 + further_words

    def stated_heading(self, position: int, text: str, meaning: str) -> Heading:
        """The header as this column, because `--column` says so. What the header itself says still counts."""
        unit = self.stated_unit("".join(_BRACKET.findall(meaning))) or self.stated_unit(text)
        own = self.heading(position, text)
        said = frozenset(terms(meaning)) | (own.terms if own else frozenset())
        return Heading(position, text, said, unit or self.stated_unit(meaning), _STATED)


@dataclass(frozen=True)
class HeaderMeanings:
    """What the user says that headers mean: the key of a column, perhaps with a unit, or `ignore`."""

    meanings: Mapping[str, str] = field(default_factory=dict)
    """By the header, `spelling_free`."""
    applied: set[str] = field(default_factory=set)

    @classmethod
    def from_flags(cls, flags: Sequence[str]) -> "HeaderMeanings":
        """Each is the `HEADER=MEANING` of one `--column`."""
        meanings: dict[str, str] = {}
        for text in flags:
            theirs, _, ours = (part.strip() for part in text.rpartition("="))
            first = meanings.setdefault(spelling_free(theirs), ours)
            if first != ours:
                raise InputError(
                    f"--column is given twice for {shown(theirs)}, as {shown(first)} and {shown(ours)}; give one"
                )
        return cls(meanings)

    def of(self, text: str) -> str | None:
        if not self.meanings:
            return None
        return self.meanings.get(spelling_free(text)) or self.meanings.get(spelling_free(_BRACKET.sub("", text)))

    def note_applied(self, text: str) -> None:
        self.applied.update((spelling_free(text), spelling_free(_BRACKET.sub("", text))))


def column_flag(header: str, meaning: str) -> str:
    """The flag that gives a header this meaning."""
    return flag_text("--column", f"{' '.join(header.split())[:100]}={meaning}")


def column_named(meaning: str, columns: Sequence[Column]) -> Column | None:
    """By its key, or by any header that would be understood."""
    key = _BRACKET.sub("", meaning).strip().casefold().replace(" ", "_")
    keyed = next((column for column in columns if column.key == key), None)
    return keyed or next((column for column in columns if column.matches(meaning)), None)


def match_headers(
    texts: Sequence[str], columns: Sequence[Column], meanings: HeaderMeanings | None = None
) -> dict[str, list[Heading]]:
    """The headings that could be each column, the surest first. A header goes to the first column that takes it."""
    found: dict[str, list[Heading]] = {}
    free = {position: text for position, text in enumerate(texts) if text}
    for position, text in list(free.items()):
        meaning = meanings.of(text) if meanings else None
        if meaning:
            del free[position]
            if column := column_named(meaning, columns):
                found.setdefault(column.key, []).append(column.stated_heading(position, text, meaning))
    for column in columns:
        if column.key in found and not column.several:
            continue
        headings = filter(None, (column.heading(position, text) for position, text in free.items()))
        ranked = sorted(headings, key=lambda heading: heading.rank)
        if ranked:
            found.setdefault(column.key, []).extend(ranked)
        for heading in ranked if column.several else ranked[:1]:
            del free[heading.position]
    return found
