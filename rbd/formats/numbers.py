"""Numbers as people write them in tables and attributes: with either decimal mark, grouped digits and a unit."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from typing import Any, Literal

from rbd.errors import RbdError
from rbd.immutable import immutable
from rbd.model.chances import ONE, PRECISE, precise, to_decimal

Kind = Literal["probability", "time", "rate", "amount"]

SECONDS = {
    name: Decimal(seconds)
    for seconds, names in {
        1: "s sec secs second seconds sekunden secondes segundos",
        60: "min mins minute minutes minuten minutos",
        3600: "h hr hrs hour hours std stunde stunden heure heures hora horas uur",
        86400: "d day days tage tagen jour jours día días giorno giorni dagen",
        604800: "wk wks week weeks woche wochen semaine semaines semana semanas",
        2628000: "month months monat monate monaten mois mes meses mesi",
        31536000: "y a yr yrs year years annum jahr jahre jahren an ans année années año años ano anos anno anni jaar",
    }.items()
    for name in names.split()
}
_SHARES = {"%": "0.01", "percent": "0.01", "‰": "0.001", "ppm": "1e-6"}
_RATES = {"fit": "1e-9", "fits": "1e-9", "failuresintime": "1e-9", "fpmh": "1e-6"}
_POWERS = {"thousand": 3, "1000": 3, "million": 6, "1000000": 6, "billion": 9}
_RATE = (  # these are compiled when first used, as most runs need none
    rf"(1|1?e-\d\d?|10\^?-\d\d?)?(?:f|fail(?:ure)?s?|faults?|occ\.?|occurrences?|events?)?"
    rf"/(1e\+?\d\d?|10\^\d\d?|{'|'.join(_POWERS)})?([^\W\d]+)"
    r"|(1?e-\d\d?|10\^?-\d\d?)?([^\W\d]+)\^?-1"
)
_EXAMPLES = {"probability": "% or ppm", "time": "s, min, h, d or y", "rate": "/h, /y or FIT"}
_EXAMPLES["amount"] = "a currency or a mass"
_NUMBER = (
    r"([-+]?)([0-9.,]*[0-9](?:[ '’][0-9]{3}(?![0-9]))*(?:[.,][0-9]*)?)"
    r"(?:[eE]([-+]?[0-9]{1,9})(?![0-9])|\s*[x×*·]\s*10\^?([-+]?[0-9]{1,9})(?![0-9]))?\s*([^0-9.,\s].*)?"
)
_PLAIN = re.compile(r"[0-9]*\.?[0-9]*")
_COMPLEMENT = r"\s*1\s*-\s*([0-9.][0-9.eE]*(?:-[0-9]+)?\s*(?:%|ppm)?)\s*"
_LONGEST = 200
_MOST_ZEROS = 1000


@immutable(slots=True)
class Written:
    """A number's text, taken apart. `readings` has its value for each decimal mark, `.` or `,`, that makes sense."""

    readings: dict[str, Decimal]
    unit: str

    @property
    def ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    @property
    def mark(self) -> str | None:
        """The decimal mark that this number proves its writer to use."""
        return next(iter(self.readings)) if len(self.readings) == 1 else None


def typed(text: str) -> str:
    """`text` as it is typed on a keyboard: `10⁻⁶` becomes `10^-6`, and every kind of space one plain space."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[⁺⁻]?[⁰¹²³⁴-⁹]+", r"^\g<0>", text))
        text = re.sub("[\u200b-\u200f\u2060\xad]", "", re.sub("[−–‑‐]", "-", text))
    return " ".join(text.split())


def take_apart(text: str) -> Written | None:
    """The number in `text`, or None if it is none. `1,000` has two readings, `0,9` and `1,000.5` have one."""
    found = re.fullmatch(_NUMBER, typed(text)) if len(text) < _LONGEST else None
    if not found:
        return None
    sign, digits, exponent, power, unit = found.groups()
    scientific = exponent or power
    readings = {}
    for mark, group in (".,", ",."):
        whole, _, fraction = digits.partition(mark)
        if not scientific and re.fullmatch(rf"[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+", whole):
            whole = re.sub("[^0-9]", "", whole)
        if _PLAIN.fullmatch(plain := f"{whole}.{fraction}"):
            readings[mark] = Decimal(f"{sign}{plain}e{scientific or 0}")
    if unit and unit.lower() in ("%", "percent") and len(set(readings.values())) > 1:
        del readings[max(readings, key=readings.__getitem__)]  # no share is thousands of per cent
    return Written(readings, unit or "") if readings else None


def unit_factor(unit: str, kind: Kind) -> Decimal | None:
    """What turns a number in `unit` into a plain share, hours or a rate per hour; None for any other unit."""
    unit = re.sub(r"\b(?:per|pro|par|por)\b", "/", typed(unit).casefold())
    unit = re.sub(r"\s|\.$|^[x×*](?=\s*1)|,(?=000,000)|(?<=,000),(?=000)", "", unit)
    if unit in ("", "-"):
        return ONE
    if kind == "probability":
        return Decimal(_SHARES[unit]) if unit in _SHARES else None
    if kind == "time":
        return PRECISE.divide(SECONDS[unit], 3600) if unit in SECONDS else None
    if unit in _RATES:
        return Decimal(_RATES[unit])
    found = re.fullmatch(_RATE, unit)
    if not found or (time := found[3] or found[5]) not in SECONDS:
        return None
    return PRECISE.divide(_power(found[1] or found[4]) * 3600, _power(found[2]) * SECONDS[time])


def wrong_unit(unit: str, kind: Kind) -> RbdError:
    return RbdError(
        f"'{unit}' is not a unit of {'an' if kind == 'amount' else 'a'} {kind}", hint=f"Use {_EXAMPLES[kind]}."
    )


def quantity(value: Any, kind: Kind) -> Decimal:
    """A lone value, text or number, as a plain share, hours or a rate per hour. `1.000` is one, `1,000` an error."""
    if not isinstance(value, str):
        try:
            number = to_decimal(value)
        except (ArithmeticError, TypeError, ValueError):
            number = Decimal("NaN")
        if isinstance(value, bool) or not number.is_finite():
            raise RbdError(f"{value!r:.60} is not a number")
        return number
    if kind == "probability" and (complement := re.fullmatch(_COMPLEMENT, value)):
        return _complement(quantity(complement[1], kind))
    written = take_apart(value)
    if written is None:
        raise RbdError(f"'{value:.60}' is not a number")
    if written.ambiguous and "," in value:
        raise ambiguity(value, written)
    factor = unit_factor(written.unit, kind)
    if factor is None:
        raise wrong_unit(written.unit, kind)
    return PRECISE.multiply(next(iter(written.readings.values())), factor)


def _complement(share: Decimal) -> Decimal:
    """1 − `share`, with enough digits to give `share` back."""
    zeros = -check_probability(share).adjusted() if share else 0
    if zeros > _MOST_ZEROS:
        raise RbdError(f"'1 - {share:e}' has more than {_MOST_ZEROS:,} digits, which is the limit")
    with precise(PRECISE.prec + zeros):
        return ONE - share


def ambiguity(text: str, written: Written) -> RbdError:
    small, large = sorted(written.readings.values())
    hint = f"Write {large:f} without a separator, or {small:f}0 with a fourth decimal."
    return RbdError(f"'{text}' is ambiguous: it could be {large:f} or {small.normalize():f}", hint=hint)


def check_probability(value: Decimal) -> Decimal:
    if not 0 <= value <= 1:
        shown = value.normalize(PRECISE)
        if 1 < value <= 100:
            message = f"a probability lies between 0 and 1, and {shown:f} does not"
            raise RbdError(message, hint=f"For a percentage, write {shown:f}%.")
        raise RbdError(f"a probability lies between 0 and 1, and {shown:g} does not")
    return value


def positive(value: Decimal, *, zero: bool = False) -> float:
    """A time, rate or amount as a double."""
    if value < 0 or (value == 0 and not zero):
        raise RbdError(f"it must be {'0 or more' if zero else 'more than 0'}, and {value.normalize(PRECISE):g} is not")
    if value and abs(value.adjusted()) > 300:
        raise RbdError(f"{value:g} is out of range")
    return float(value)


def _power(text: str | None) -> Decimal:
    found = re.fullmatch(r"(?:1?e|10\^|10(?=-))([-+]?\d+)", text or "")
    return ONE.scaleb(int(found[1]) if found else _POWERS.get(text or "", 0))
