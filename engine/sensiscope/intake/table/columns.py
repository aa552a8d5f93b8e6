"""Give each column of text a type: numbers where it holds numbers, however they are spelt, and levels otherwise."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sensiscope.intake import spelling
from sensiscope.intake.names import is_id_name
from sensiscope.intake.reading import ChoiceNeededError
from sensiscope.notes import Note
from sensiscope.wording import counted, listed, shortened

_TRUE, _FALSE = ["true", "wahr", "vrai"], ["false", "falsch", "faux"]
_PLAIN = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
_FEW_LEVELS = 12


@dataclass
class Typed:
    table: pd.DataFrame
    units: dict[str, str]
    decimal: str
    notes: list[Note]


class _Column:
    """The cells of one column, with the readings that each allows."""

    def __init__(self, name: str, cells: pa.ChunkedArray) -> None:
        self.name = name
        self.text = pc.utf8_trim_whitespace(pc.fill_null(cells, ""))
        self.missing = _matches(self.text, spelling.MISSING)
        self.digits, self.unit = self.text, ""
        self.percent = np.zeros(len(cells), dtype=bool)
        self.powers: np.ndarray | None = None
        """Of ten, from suffixes such as the k in 4.7k."""
        if not (self.missing | _matches(self.text, _PLAIN)).all():
            self._respell()
        self.point = _matches(self.digits, spelling.WITH_POINT)
        self.comma = _matches(self.digits, spelling.WITH_COMMA)
        self.unread = ~(self.point | self.comma | self.missing)
        self.doubtful = self.point & self.comma & _matches(self.digits, "[.,]")
        self.is_numeric = self._holds_numbers()

    @property
    def evidence(self) -> set[str]:
        """The decimal marks that some cell proves."""
        proofs = {"point": self.point & ~self.comma, "comma": self.comma & ~self.point}
        return {mark for mark, proof in proofs.items() if proof.any()}

    @property
    def mixes_marks(self) -> bool:
        """Pasted together from two locales: either mark is a decimal one, and neither separates thousands."""
        return len(self.evidence) > 1 and not _matches(self.digits, "[.,].*[.,]").any()

    def example(self, where: np.ndarray) -> str:
        return shortened(self.text[int(where.argmax())].as_py())

    def numbers(self, decimal: str) -> np.ndarray:
        by_comma = self.comma & (~self.point | (decimal == "comma"))
        if self.mixes_marks:
            by_comma = self.comma & _matches(self.digits, ",")
        plain = pc.replace_substring(self.digits, ",", "")
        if by_comma.any():
            swapped = pc.replace_substring(pc.replace_substring(self.digits, ".", ""), ",", ".")
            plain = pc.if_else(by_comma, swapped, plain)
        values = pc.cast(pc.if_else(self.point | self.comma, plain, "nan"), pa.float64()).to_numpy()
        if self.powers is not None:
            values = np.where(self.powers < 0, values / 10**-self.powers, values * 10**self.powers)
        return np.where(self.percent, values / 100, values)

    def _respell(self) -> None:
        if (full_width := _matches(self.digits, "[０-９]")).any():
            self.digits = pc.if_else(full_width, pc.utf8_normalize(self.digits, "NFKC"), self.digits)
        for pattern, replacement in spelling.REWRITES:
            self.digits = pc.replace_substring_regex(self.digits, pattern, replacement)
        parts = pc.extract_regex(self.digits, spelling.WITH_SUFFIX)
        suffixes = pc.fill_null(pc.struct_field(parts, "unit"), "")
        endings = [ending for ending in pc.unique(suffixes)[:100].to_pylist() if ending]
        units = [ending for ending in endings if spelling.is_unit(ending)]
        # After a space, a letter alone is a unit.
        if (scaled := spelling.si_prefixes(endings)) and (scaled[0] or not _matches(self.digits, "[0-9][ \xa0]").any()):
            self.unit, powers = scaled
            self.powers = pd.Series(suffixes.to_pandas()).map(powers).fillna(0).to_numpy(float)
            self.digits = pc.if_else(
                pc.is_in(suffixes, pa.array(powers)), pc.struct_field(parts, "number"), self.digits
            )
        elif len(units) == 1:
            suffixed = pc.equal(suffixes, units[0])
            self.digits = pc.if_else(suffixed, pc.struct_field(parts, "number"), self.digits)
            if units[0] == "%":
                self.percent = suffixed.to_numpy()
            else:
                self.unit = units[0]

    def _holds_numbers(self) -> bool:
        readable = self.point | self.comma
        if not self.unread.any():
            return not (is_id_name(self.name) and self._loses_identity(readable))
        numbers, words = pc.filter(self.text, readable), pc.filter(self.text, self.unread)
        levels, kinds_of_word = len(pc.unique(numbers)), len(pc.unique(words))
        if (
            levels <= _FEW_LEVELS
            and len(numbers) >= 3 * levels
            and len(words) >= max(3, len(numbers) / levels / 3 if levels else 0)
        ):
            return False  # such as 1, 2, auto
        return len(numbers) > len(words) or (levels > 5 and kinds_of_word <= 3)

    def _loses_identity(self, readable: np.ndarray) -> bool:
        """Ids such as 0.1 and 0.10, or 007, are not the numbers that they look like."""
        if _matches(self.text, "^(0[0-9]+|[0-9]{16,})$").any():
            return True
        return len(np.unique(self.numbers("point")[readable])) < len(pc.unique(pc.filter(self.text, readable)))


def type_columns(columns: dict[str, pa.ChunkedArray], decimal: str | None, separator: str | None) -> Typed:
    textual = {name: _Column(name, cells) for name, cells in columns.items() if cells.type == pa.string()}
    evidence = {mark for column in textual.values() if column.is_numeric for mark in column.evidence}
    if len(textual) < len(columns):
        evidence.add("point")
    typed = Typed(pd.DataFrame(), {}, decimal or ("comma" if evidence == {"comma"} else "point"), [])
    values = {}
    repairs: dict[str, list[str]] = defaultdict(list)
    for name, cells in columns.items():
        column = textual.get(name)
        if column is None:
            values[name] = cells.to_numpy()
        elif not column.is_numeric:
            values[name] = _levels(column, repairs)
        else:
            mark = decimal or _decimal_mark(column, evidence, separator)
            values[name] = column.numbers(mark)
            _account_for(column, mark, typed, repairs)
    typed.table = pd.DataFrame(values, copy=False)
    typed.notes += [Note("repair", tuple(names), repair.format(listed(names))) for repair, names in repairs.items()]
    return typed


def _matches(cells: pa.ChunkedArray, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False), dtype=bool)


def _decimal_mark(column: _Column, in_file: set[str], separator: str | None) -> str:
    """Which mark is the decimal one in cells such as 1,234, going by the column and then by the file."""
    if column.mixes_marks or not column.doubtful.any():
        return "comma" if column.evidence == {"comma"} else "point"
    has_comma = (column.doubtful & _matches(column.digits, ",")).any()
    if len(column.evidence) == 1:
        return next(iter(column.evidence))
    if not has_comma and "comma" not in in_file:
        # Programs write three decimals all the time. Only beside bare hundreds does 1.234 suggest thousands.
        beside_hundreds = _matches(column.digits, "^[+-]?[0-9]{3}$").any()
        if in_file or separator == "comma" or not (beside_hundreds or separator == "semicolon"):
            return "point"
    elif in_file == {"comma"} and has_comma:
        return "comma"
    elif len(in_file) == 1 and (column.point & column.comma & ~column.doubtful).any():
        return next(iter(in_file))  # whole numbers with separators of thousands, such as 950 and 1,234
    cell = column.example(column.doubtful)
    raise ChoiceNeededError(
        f"In the column {column.name}, “{cell}” can mean {cell.replace(',', '.')} or "
        f"{cell.replace(',', '').replace('.', '')}. Choose the decimal mark (--decimal point or --decimal comma)."
    )


def _levels(column: _Column, repairs: dict[str, list[str]]) -> np.ndarray | pd.Series:
    lower = pc.utf8_lower(column.text)
    true, false = (pc.is_in(lower, pa.array(words)).to_numpy() for words in (_TRUE, _FALSE))
    if (true | false | column.missing).all():
        repairs["True and false were read as 1 and 0 in {}."].append(column.name)
        return np.where(column.missing, np.nan, true)
    levels = pc.if_else(pc.equal(column.text, ""), None, column.text).to_pandas().astype("str")
    if slips := slips_in(levels):
        slip, meant = (shortened(text).replace("{", "{{").replace("}", "}}") for text in next(iter(slips.items())))
        repairs[f"In {{}}, rare spellings such as “{slip}” were read as the usual “{meant}”."].append(column.name)
        return levels.replace(slips)
    return levels


def slips_in(levels: pd.Series) -> dict[str, str]:
    """Rare levels that differ from a common one only in case, accents' encoding, or a final full stop."""
    if levels.iloc[:1000].nunique() > 100:
        return {}
    counts, usual, slips = levels.value_counts(), dict[str, str](), {}
    for level, count in counts.iloc[:200].items():
        meant = usual.setdefault(unicodedata.normalize("NFKC", level).casefold().rstrip(".\0"), level)
        if 3 * count <= counts[meant]:
            slips[level] = meant
    return slips


def _account_for(column: _Column, mark: str, typed: Typed, repairs: dict[str, list[str]]) -> None:
    if column.unit:
        typed.units[column.name] = column.unit
    if column.powers is not None:
        repairs["Suffixes such as k and u were read as SI prefixes in {}."].append(column.name)
    if column.percent.any():
        repairs["Percentages were divided by 100 in {}."].append(column.name)
    if column.mixes_marks or (len(column.evidence) > 1 and not column.doubtful.any()):
        repairs["Both decimal points and decimal commas were found, and read as such, in {}."].append(column.name)
    elif (column.doubtful & _matches(column.digits, "," if mark == "point" else r"\.")).any():
        other = "comma" if mark == "point" else "point"
        repairs[f"The {other} was read as a separator of thousands in {{}}."].append(column.name)
    if column.unread.any():
        typed.notes.append(
            Note(
                "repair",
                (column.name,),
                f"{column.name} has {counted(int(column.unread.sum()), 'cell')} with no number, such as "
                f"“{column.example(column.unread)}”, counted as missing.",
            )
        )
