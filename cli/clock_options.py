"""The flags that say how a core's timing is constrained and closed."""

from collections.abc import Sequence

import click


def _rates(ctx: click.Context, param: click.Parameter, pairs: Sequence[str]) -> dict[str, float]:
    rates = {}
    for pair in pairs:
        port, _, rate = pair.partition("=")
        try:
            rates[port.strip()] = float(rate)
        except ValueError:
            raise click.BadParameter(f"{pair!r} is not PORT=HZ.") from None
    return rates


clock_option = click.option(
    "--clock", "clock_hz", type=float, metavar="HZ", help="[default: the slowest that keeps up]"
)

other_clocks_option = click.option(
    "--other-clock",
    "other_clocks",
    multiple=True,
    metavar="PORT=HZ",
    callback=_rates,
    help="The rate of another clock, such as spi_sclk. [default: the core's own, or that of clk]",
)

hold_sigmas_option = click.option(
    "--hold-sigmas",
    type=float,
    default=0.0,
    metavar="N",
    help="Close hold with this many sigmas of local mismatch, in the chosen corner.",
)
