"""`large`: the best plan of large tasks alone, each in a box of its own."""

from sapcert.approx.frame import Context, Outcome
from sapcert.approx.sweep import place_large
from sapcert.model.shapes import Boxable
from sapcert.structure.ledger import Account
from sapcert.structure.packing import own_boxes
from sapcert.structure.path import box_depth


def run(context: Context) -> Outcome:
    path, parameters = context.path, context.parameters
    heights, boxes = own_boxes(path, place_large(context, context.classes()[0]))
    shape = Boxable(parameters.sizes, parameters.smallness, box_depth(boxes), tuple(boxes))
    account = Account(path, heights)
    account.keep("the sweep", heights)
    return Outcome("large", heights, shape, account.ledger())
