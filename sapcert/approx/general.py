"""`general`, `thm:qpoly`: the better of `boxable` and `stair`, for any capacities."""

from sapcert.approx import boxable, stair
from sapcert.approx.frame import Context, Outcome, best_of

_SHARE_OF_BOXABLE = 0.75


def run(context: Context) -> Outcome:
    boxed = boxable.run(context.part(_SHARE_OF_BOXABLE))
    return best_of(context.path, (boxed, stair.run(context)))
