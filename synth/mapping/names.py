"""Names for the cells and nets of a netlist. A register keeps the one that it has in the RTL."""

import re
from collections import Counter

from .netlist import HIGH, LOW, Netlist


def instance_name(index: int) -> str:
    """Of a cell that has no name in the RTL."""
    return f"_c{index}_"


def instance_names(netlist: Netlist) -> list[str]:
    """The flip-flop of `tuner.ledger.balance[3]` is `tuner_ledger_balance_reg_3`."""
    names, used = [], Counter(port.name for port in netlist.ports)
    for index, each in enumerate(netlist.instances):
        name = instance_name(index)
        if each.label:
            word, bit = re.fullmatch(r"(.*?)(?:\[(\d+)\])?", each.label).groups()  # type: ignore[union-attr]
            name = plain(word) + "_reg" + (f"_{bit}" if bit else "")
            used[name] += 1
            name += f"_copy{used[name]}" * (used[name] > 1)
        names.append(name)
    return names


def plain(name: str) -> str:
    """An identifier that no tool has to escape."""
    return re.sub(r"^(?=\d)", "_", re.sub(r"\W+", "_", name, flags=re.ASCII))


def bit_name(netlist: Netlist, port: str, bit: int) -> str:
    return f"{port}[{bit}]" if len(netlist.bits[port]) > 1 else port


def net_names(netlist: Netlist) -> list[str]:
    """A port's nets go by its name, and a register's output by that of its flip-flop."""
    names = [f"_n{net}_" for net in range(netlist.nets)]
    for each, name in zip(netlist.instances, instance_names(netlist), strict=True):
        if each.label:
            names[each.outputs[0]] = f"{name}_q"
    for direction in ("output", "input"):
        for port in reversed(netlist.ports):
            for bit, net in enumerate(
                netlist.bits[port.name] if port.direction == direction else ()
            ):
                names[net] = bit_name(netlist, port.name, bit)
    names[LOW], names[HIGH] = "1'b0", "1'b1"
    return names
