"""cocotb tests that drive a wrapper with cocotbext's bus models. test_buses.py writes their job."""

import json
import random
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, Timer
from cocotbext import axi
from cocotbext.wishbone.driver import WBOp, WishboneMaster

JOB = json.loads(Path("job.json").read_text())
HEADER = JOB["header"]


def pauses(seed):
    chance = random.Random(seed)
    while True:
        yield chance.random() < 0.4


async def reset(dut):
    dut.rst.value = 1
    Clock(dut.clk, 1000, "ns").start()
    await ClockCycles(dut.clk, 3)
    dut.rst.value = 0
    await ClockCycles(dut.clk, 2)


async def set_up(read, write):
    assert await read(HEADER["BUS_ID"]) == HEADER["BUS_ID_VALUE"]
    for name, value in JOB["settings"].items():
        assert await read(HEADER[name]) == HEADER[f"{name}_RESET"] != value
        await write(HEADER[name], value | ~HEADER[f"{name}_MASK"] & 0xFFFFFFFF)
        assert await read(HEADER[name]) == value


@cocotb.test(timeout_time=10, timeout_unit="ms", skip=JOB["bus"] != "axi")
async def over_axi(dut):
    lite = axi.AxiLiteMaster(axi.AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
    source, sink = (
        kind(axi.AxiStreamBus.from_prefix(dut, prefix), dut.clk, dut.rst, byte_lanes=1)
        for kind, prefix in ((axi.AxiStreamSource, "s_axis"), (axi.AxiStreamSink, "m_axis"))
    )
    writes, reads = lite.write_if, lite.read_if
    channels = writes.aw_channel, writes.w_channel, writes.b_channel, reads.ar_channel
    for seed, channel in enumerate([source, sink, *channels, reads.r_channel]):
        channel.set_pause_generator(pauses(seed))
    await reset(dut)
    await set_up(lite.read_dword, lite.write_dword)

    assert (await lite.read(0x3FC, 4)).resp == axi.AxiResp.SLVERR
    assert (await lite.write(HEADER["BUS_ID"], bytes(4))).resp == axi.AxiResp.SLVERR
    if "TARGET" in JOB["settings"]:  # one byte of it, while reads compete for the port
        wanted, rivals = (
            JOB["settings"]["TARGET"],
            [lite.read_dword(HEADER["BUS_ID"]) for _ in range(4)],
        )
        tasks = list(map(cocotb.start_soon, rivals))
        assert (await lite.write(HEADER["TARGET"], b"\x55")).resp == axi.AxiResp.OKAY
        assert [await task for task in tasks] == [HEADER["BUS_ID_VALUE"]] * 4
        assert await lite.read_dword(HEADER["TARGET"]) == wanted & ~0xFF | 0x55
        await lite.write_dword(HEADER["TARGET"], wanted)

    await source.send(axi.AxiStreamFrame(JOB["inputs"]))
    words = []
    while len(words) < len(JOB["outputs"]):
        *others, last = (await sink.recv()).tdata
        words += [[word, 0] for word in others] + [[last, int(hasattr(dut, "m_axis_tlast"))]]
    await ClockCycles(dut.clk, 200)
    assert words == JOB["outputs"] and sink.empty(), "wrong words"


@cocotb.test(timeout_time=10, timeout_unit="ms", skip=JOB["bus"] != "wishbone")
async def over_wishbone(dut):
    names = {name: f"{name}_i" for name in ("cyc", "stb", "we", "adr", "sel")}
    names |= {"datwr": "dat_i", "datrd": "dat_o", "ack": "ack_o"}
    await Timer(1, "ns")  # Icarus loses a net that the master sets at time 0
    master = WishboneMaster(dut, "wb", dut.clk, signals_dict=names)

    async def read(offset):
        return int((await master.send_cycle([WBOp(offset, acktimeout=4)]))[0].datrd)

    async def write(offset, value):
        await master.send_cycle([WBOp(offset, value, idle=offset % 3, acktimeout=4)])

    await reset(dut)
    await set_up(read, write)
    await write(HEADER["BUS_INTERRUPTS"], HEADER["BUS_READY"])
    inputs, words = list(JOB["inputs"]), []
    while inputs or len(words) < len(JOB["outputs"]):
        status = await read(HEADER["BUS_STATUS"])
        assert not status & HEADER["BUS_DROPPED"]
        if status & HEADER["BUS_READY"]:
            assert dut.irq.value
            parts = [await read(HEADER["BUS_OUTPUT"] + 4 * n) for n in range(HEADER["O_WORDS"])]
            word = sum(part << 32 * n for n, part in enumerate(parts))
            words.append([word, int(bool(status & HEADER["BUS_LAST"]))])
        if status & HEADER["BUS_ROOM"] and inputs:
            await write(HEADER["BUS_INPUT" if inputs[1:] else "BUS_LAST_INPUT"], inputs.pop(0))
    await ClockCycles(dut.clk, 200)
    assert words == JOB["outputs"] and not dut.irq.value, "wrong words"

    for _ in range(2000):  # with nobody reading, the core must fill up and the bus must not hang
        await write(HEADER["BUS_LAST_INPUT"], 5)
        if await read(HEADER["BUS_STATUS"]) & HEADER["BUS_DROPPED"]:
            break
    assert await read(HEADER["BUS_STATUS"]) & HEADER["BUS_DROPPED"]
    await write(HEADER["BUS_STATUS"], HEADER["BUS_DROPPED"])
    assert not await read(HEADER["BUS_STATUS"]) & HEADER["BUS_DROPPED"]
