"""Whether quantities multiply the times. They do only if a time is known to be per piece."""

from htga_ray.errors import warn
from htga_ray.files.ambiguity import Choice
from htga_ray.files.tables.advice import argument_for
from htga_ray.files.tables.column import Column, rough
from htga_ray.files.tables.mapping import ROUTINGS, MappedTable, Mapping
from htga_ray.files.tables.vocabulary import time_per, words

_WHOLE = Choice("they are for the whole job", {"time_per": ["job"]})


def settle_time_per(mapping: Mapping, source: str) -> None:
    routing, quantities = mapping.of(*ROUTINGS)[-1], mapping.columns("quantity")
    if mapping.setting("time_per") or routing["rate"]:
        return
    said = {time_per(column.name) for column in routing.work} - {None}
    said = said or {time_per(f"{routing.table.title} {routing.table.caption}")}
    per = said.pop() if len(said) == 1 else None
    if not quantities:
        if per not in (None, "job") and mapping.of("orders"):
            raise routing.table.doubt(
                "the times are per piece, but no order has a quantity", [_WHOLE]
            )
    elif per not in (None, "job"):
        mapping.settings["time_per"] = [str(per)]
    elif any(rough(value) != 1 for column in quantities for value in column.values):
        _require_whole(routing, quantities[0], is_said=per == "job", source=source)
        mapping.settings["time_per"] = ["job"]


def _require_whole(routing: MappedTable, quantity: Column, *, is_said: bool, source: str) -> None:
    """Beside its own quantity, a duration is whole. In a product's routing it need not be."""
    is_beside = quantity in routing["quantity"] and not quantity.given
    if is_beside and (is_said or routing["machines"]):
        advice = argument_for({"time_per": ["piece"]})
        warn(f"{source}: {quantity} does not multiply the times; if it should, add {advice}")
    elif not is_said or words(routing.work[0].name).startswith(("duration", "dauer")):
        raise routing.table.doubt(
            f"the times could be for one piece, or for the whole of {quantity}",
            [Choice("they are for one piece", {"time_per": ["piece"]}), _WHOLE],
        )
