"""The built-in measures, written as expressions like any other."""

from __future__ import annotations

from .declarations import Measure
from .expressions import Ref, Selection, Statistic, ratio

_UP, _DOWN, _CHECK, _MAINTENANCE = Ref("up"), Ref("down"), Ref("check"), Ref("maintenance")
_IN_SERVICE = Statistic("share", Selection((_UP, _DOWN)))
EVERY_STATE = Selection((), negated=True)
NEEDS_UP = "it is built in once a state has the role `up`, as in `state Works up`"

BUILT_IN = {
    measure.name: measure
    for measure in (
        Measure(
            "availability", ratio(Statistic("share", _UP), _IN_SERVICE),
            "up time over up and down time; checks and maintenance left out",
        ),
        Measure("unavailability", ratio(Statistic("share", _DOWN), _IN_SERVICE), "down time over up and down time"),
        Measure("utilization", Statistic("share", _UP), "up time over all time; checks and maintenance count as lost"),
        Measure("cycle_time", Statistic("dwell", EVERY_STATE), "mean length of a cycle"),
        Measure("up_time", Statistic("dwell", _UP), "mean up time in a cycle"),
        Measure("down_time", Statistic("dwell", _DOWN), "mean down time in a cycle"),
        Measure("check_frequency", Statistic("frequency", _CHECK), "how often a check begins"),
        Measure("checks_per_cycle", Statistic("visits", _CHECK), "mean number of checks in a cycle"),
        Measure("maintenance_frequency", Statistic("frequency", _MAINTENANCE), "how often maintenance begins"),
    )
}  # fmt: skip
