"""Dates and times of day as logs hold them. A date that could be read two ways is never guessed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone

ORDERS = ("dmy", "mdy", "ymd")
_UNITS = (
    (1, "s sec second с сек секунда"), (60, "min minute мин минута"), (3600, "h hr hour ч час"),
    (86400, "d day сут сутки день дни"), (604800, "week нед неделя"), (2628000, "month мес месяц"),
    (31536000, "y yr year г год"),
)  # fmt: skip
_MONTHS = (
    "jan feb mar apr may jun jul aug sep oct nov dec", "янв фев мар апр мая июн июл авг сен окт ноя дек", "- - - - май",
)  # fmt: skip
_MONTH = {name: i for names in _MONTHS for i, name in enumerate(names.split(), 1)}
_CLOCK = re.compile(
    r"(?:,?\s+|t)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,4})([-./]) ?(\d\d?)\2 ?(\d{1,4})(?: ?г)?\.?")
_WORDED = re.compile(r"(?:(\d\d?)\W*([^\W\d]{3,})|([^\W\d]{3,})\W*(\d\d?)\b)\W*(\d{4}|\d\d)(?: ?г\.?)?")


def seconds_in(unit: str) -> int | None:
    """The length of a model's unit of time. A year is 365 days, and a month a twelfth of that."""
    word = unit.strip().casefold().rstrip(".")
    forms = {word, word.removesuffix("s"), word.removesuffix("ы"), word.removesuffix("ы") + "а"}
    return next((seconds for seconds, names in _UNITS if forms & set(names.split())), None)


def _readings(text: str) -> dict[str, datetime]:
    """The date by the order of its fields; under "" if its form leaves no doubt. It has no time of day."""
    if match := _WORDED.fullmatch(text):
        fields = {"": (match[5], str(_MONTH.get((match[2] or match[3])[:3], 0)), match[1] or match[4])}
    elif match := _NUMERIC.fullmatch(text):
        a, mark, b, c = match.groups()
        fields = {"": (a, b, c)} if len(a) == 4 else {"dmy": (c, b, a), "mdy": (c, a, b)}
        fields |= {"ymd": (a, b, c)} if len(a) == len(c) == 2 and mark != "." else {}
    else:
        return {}
    found = {}
    for order, (year, month, day) in fields.items():
        century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
        try:
            found[order] = datetime(century + int(year), int(month), int(day))
        except ValueError:
            continue
    return found


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = " ".join(text.casefold().split())
    clock = _CLOCK.search(text)
    return text[: clock.start()] if clock else text, clock


class Calendar:
    """Reads one file's dates. The order of day and month is `stated`, or else is what all its dates allow."""

    def __init__(self, texts: Iterable[str], stated: str | None = None) -> None:
        self.days = {day: _readings(day) for day in {_split(text)[0] for text in texts}}
        self.orders = {stated} if stated else set(ORDERS)
        open_days = {day: found for day, found in self.days.items() if found and "" not in found}
        allowed = self.orders.intersection(*open_days.values())
        if "dmy" in allowed and all("." in day for day in open_days):  # full stops go with the day first
            allowed = {"dmy"}
        self.orders = allowed or self.orders
        self.mixed = not allowed and not stated

    def read(self, text: str) -> datetime:
        """Raises a ValueError whose arguments are the problem and a hint."""
        day, clock = _split(text)
        found = {date for order, date in self.days[day].items() if not order or order in self.orders}
        if not found:
            raise ValueError(f"{text[:60]} is neither a number nor a date", "write a date as 2024-03-25 14:30")
        if len(found) > 1 or (self.mixed and "" not in self.days[day] and "dmy" not in self.days[day]):
            spelled = " or ".join(f"{date.day} {date:%B %Y}" for date in sorted(found))
            if len(found) == 1:
                raise ValueError(f"{text} has the month first, but other dates have the day first", "use one order")
            raise ValueError(f"the date {text} is ambiguous: {spelled}", "give --dates dmy or --dates mdy")
        if not clock:
            return found.pop()
        hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
        offset = re.sub(r"\D", "", clock[5] or "").ljust(4, "0")
        shift = timedelta(hours=int(offset[:2]), minutes=int(offset[2:])) * (-1 if "-" in (clock[5] or "") else 1)
        if (hour, minute, second) > (12 if clock[4] else 24, 59 if clock[4] else 0, 60) or max(minute, second) > 60:
            raise ValueError(f"{text} has no valid time of day", "write it as 14:30")
        if abs(shift) >= timedelta(days=1):
            raise ValueError(f"{text} has no valid time zone", "write it as +03:00")
        hour = hour % 12 + 12 * (clock[4] == "p") if clock[4] else hour
        date = found.pop().replace(tzinfo=timezone(shift) if clock[5] else None)
        if date.year >= 9999:
            raise ValueError(f"{text} is too far in the future", "leave the cell empty if the end is not known")
        return date + timedelta(hours=hour, minutes=minute, seconds=second)
