import shutil
import subprocess

import pytest

from nanoecg.codec.capture import Capture

DATA = bytes(range(0x10, 0x24)) + bytes(70) + bytes(range(256)) + b"\x12\x34\x56" * 9
ROWS = [DATA[at : at + 20] for at in range(0, len(DATA), 20)]
UUID = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"

LINES = {
    "plain": lambda row: row.hex(),
    "spaced": lambda row: row.hex(" ").upper(),
    "colons": lambda row: row.hex(":"),
    "dashes": lambda row: row.hex("-"),
    "c array": lambda row: "".join(f"0x{byte:02x}, " for byte in row),
    "escapes": lambda row: "".join(f"\\x{byte:02x}" for byte in row),
    "brackets": lambda row: "".join(f"<{byte:02X}>" for byte in row),
    "one a line": lambda row: "\n".join(f"{byte:02x}" for byte in row),
    "arduino": lambda row: "12:00:01.123 -> " + " ".join(f"{byte:X}" for byte in row),
    "stamped": lambda row: f"[2026-01-02 12:00:01.123] {row.hex(' ')}",
    "clock": lambda row: f"12:00:01 {row.hex(' ')}",
    "uptime": lambda row: f"[  12.345678] {row.hex(' ')}",
    "both ways": lambda row: f"[12:00:01:123] TX: 01 02\n[12:00:01:124] RX: {row.hex(' ')}",
    "csv": lambda row: f"1767355201123,{row.hex()}",
    "iso csv": lambda row: f'"2026-01-02T12:00:01.123Z";"0x{row.hex()}"',
    "json": lambda row: f'{{"t": 12.5, "data": "{row.hex()}"}}',
    "gatttool": lambda row: f"Notification handle = 0x000e value: {row.hex(' ')} ",
    "ios": lambda row: f"{{length = {len(row)}, bytes = 0x{row.hex(' ', -4)}}}",
    "nrf connect": lambda row: (
        f"I\t12:00:01.123\tNotification received from {UUID}, value: (0x) {row.hex('-').upper()}"
        f', "text"\nA\t12:00:01.123\t"(0x) {row.hex("-").upper()}" received'
    ),
}


def decoded(data, step=33):
    return b"".join(Capture(data[at : at + step] for at in range(0, len(data), step)))


@pytest.mark.parametrize("kind", LINES)
@pytest.mark.parametrize(("end", "encoding"), [("\n", "ascii"), ("\r\n", "utf-16")])
def test_hex_as_loggers_write_it(kind, end, encoding):
    banner = ["=~=~= PuTTY log 2026.01.02 12:00:00 =~=~=", "Connected to C0:FF:EE:12:34:56", ""]
    assert decoded(end.join([*banner, *map(LINES[kind], ROWS)]).encode(encoding)) == DATA


@pytest.mark.parametrize("tool", ["xxd", "xxd -p", "hexdump -C", "od -Ax -tx1z", "od -tx1"])
def test_hex_as_the_dump_tools_write_it(tool):
    if not shutil.which(tool.split()[0]):
        pytest.skip(f"needs {tool}")
    assert decoded(subprocess.check_output(tool.split(), input=DATA)) == DATA


@pytest.mark.parametrize("separator", ["", " "])
def test_one_endless_line(separator):
    text = separator.join(f"{byte:02x}" for byte in DATA * 500)
    assert decoded(text.encode(), 4097) == DATA * 500


def test_a_capture_that_begins_in_mid_byte():
    assert decoded(DATA.hex()[1:].encode() + b"\n") == DATA[1:]


def test_binary_passes_through():
    assert decoded(DATA) == DATA
