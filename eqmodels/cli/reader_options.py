"""The options of `eq.read` as command-line options, for every command that takes a data file."""

import functools
from collections.abc import Callable
from typing import Any

import click

from eqmodels.cli.options import pairs, table_option


def _columns(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    def reference(text: Any) -> Any:
        if isinstance(text, list):
            return [reference(each) for each in text]
        return int(text) if text.isdecimal() and len(text) < 10 else text

    return {name: reference(text) for name, text in pairs(context, option, given).items()}


_OPTIONS = {
    "columns": table_option(
        "--columns", "NAME=COLUMN", "A quantity's header or position, like time=1.", _columns
    ),
    "units": table_option("--units", "NAME=UNIT", "A unit that the file omits, like time=min."),
    "where": table_option("--where", "COLUMN=VALUE", "Keep the rows with this value."),
    "sheet": click.option("--sheet", help="A workbook's sheet, by name or from 1."),
    "skip_rows": click.option("--skip-rows", type=int, default=0, help="Lines to pass over."),
    "last_row": click.option("--last-row", type=int, help="The last line to read."),
    "encoding": click.option("--encoding", help="The text's encoding, like cp1252."),
    "separator": click.option("--separator", help="One character, tab or space."),
    "decimal": click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    "date_order": click.option("--date-order", type=click.Choice(["day_first", "month_first"])),
    "starts_after": click.option("--starts-after", help="The note above the row of time zero."),
    "starts_at": click.option("--starts-at", help="Time zero, as the file writes times."),
    "baseline": click.option("--baseline", help="A reading to subtract, or 'first'."),
    "detection_limit": click.option("--detection-limit", help="Like '0.2 mg/L'."),
    "ignore": click.option("--ignore", multiple=True, help="A column to pass over."),
    "calibration": table_option(
        "--calibration", "READING=VALUE", "A detector's standard, like '600 mAU=10 mg/L'."
    ),
    "feed": click.option("--feed", help="The feed's concentration, like '10 mg/L'."),
    "components": click.option("--components", multiple=True, help="A solute to read."),
    "parameters": table_option("--parameters", "NAME=VALUE", "A condition, like 'flow=9 mL/min'."),
}
_CONDITIONS = {
    "flow": click.option("--flow", help="The flow rate, like '9 mL/min'."),
    "sorbent_mass": click.option("--mass", "sorbent_mass", help="The sorbent's, like '5 g'."),
    "length": click.option("--length", help="The bed's length, like '24 cm'."),
    "diameter": click.option("--diameter", help="The bed's diameter, like '1.3 cm'."),
}


def reader_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a command, which receives them as `reading`, a `data.options.Options`."""

    @functools.wraps(function)
    def gathered(**arguments: Any) -> Any:
        from eqmodels.data.formats.unit_text import stated_basis
        from eqmodels.data.meaning.signals import is_reading
        from eqmodels.data.options import Options
        from eqmodels.symbolic.units import parse_quantity

        given = {name: arguments.pop(name) for name in _OPTIONS}
        conditions = {name: arguments.pop(name) for name in _CONDITIONS}
        given["parameters"] |= {name: text for name, text in conditions.items() if text}
        options = Options(**given)
        for value in options.conditions.values():
            # The reader converts a detector's readings, and a feed such as "44 mg/L as NO3".
            if not is_reading(value) and not stated_basis(str(value)):
                parse_quantity(value)
        return function(reading=options, **arguments)

    for option in reversed([*_OPTIONS.values(), *_CONDITIONS.values()]):
        gathered = option(gathered)
    return gathered
