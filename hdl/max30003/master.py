"""Set-up, bursts and recovery, on a count of the sample periods that have passed."""

import math

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from ...golden import max30003 as device
from ...golden.max30003 import CODE_BITS, WORD_BITS, Condition, Max30003Parameters, Tag
from ..arithmetic import fits, one_hot, round_shift, saturate

PINS = wiring.Signature(
    {"cs_n": Out(1, init=1), "sclk": Out(1), "sdi": Out(1), "sdo": In(1), "int_n": In(1, init=1)}
)
"""Named as on the device, whose FCLK gets the same clock as `clk`."""

OWED_BITS = 16
_TRANSFER_BITS = device.COMMAND_BITS + WORD_BITS


def reading(params: Max30003Parameters) -> data.StructLayout:
    fields = {"condition": range(len(Condition)), "leads": device.LEAD_BITS, "clipped": 1}
    return data.StructLayout({"ecg": signed(params.width), **fields})


class Max30003(wiring.Component):
    """Sets up the device and gives one word for each sample period, whatever happens to it.

    `ecg` is the code, rounded and saturated, and 0 unless `condition` is good. Words come in
    bursts, 49 clocks apart. While `o` stalls, SCLK rests and the device's FIFO fills. If that
    overflows, or the device goes missing, each lost sample gets a word that says so, and sampling
    starts again in step with the old samples. So the words count time, through any stall of less
    than `2**OWED_BITS` periods. They count from the first sample, or from reset if the device does
    not start within `PATIENCE` periods.
    """

    def __init__(self, params: Max30003Parameters) -> None:
        self._params = params
        super().__init__(
            {"afe": Out(PINS), "o": Out(stream.Signature(reading(params))), "no_device": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        afe, commands = self.afe, self._params.commands()
        number = {command.name: index for index, command in enumerate(commands)}
        step, count = Signal(range(len(commands))), Signal(range(2 * _TRANSFER_BITS))
        word = Signal(WORD_BITS, reset_less=True)
        owed, tick = Signal(OWED_BITS), self._tick(m)
        started, streaming, int_n = Signal(), Signal(), Signal()
        synchronises, takes = Signal(), Signal()
        m.submodules.interrupt = FFSynchronizer(afe.int_n, int_n, init=1, reset_less=False)

        def at(name: str) -> Value:
            return step == number[name]

        def resume(name: str) -> None:
            m.d.sync += [step.eq(number[name]), streaming.eq(0)]

        def give_up() -> None:
            resume("reset")
            m.d.sync += self.no_device.eq(1)

        sent = [Const(int(f"{c.bits:032b}"[::-1], 2), _TRANSFER_BITS) for c in commands]
        bits = [(step == index, each.bit_select(count[1:], 1)) for index, each in enumerate(sent)]
        m.d.comb += [afe.sclk.eq(count[0]), afe.sdi.eq(one_hot(bits))]

        tag = word[device.TAG_SHIFT :][: device.TAG_BITS]
        is_owed, is_overdue = owed.any(), owed >= device.PATIENCE
        has_room = ~self.o.valid | self.o.ready
        status = Signal(device.LEAD_BITS + 1, reset_less=True)

        with m.If(is_overdue & ~started):
            m.d.sync += self.no_device.eq(1)
        with m.FSM():
            with m.State("wait"):
                # SYNCH always starts on a tick, so the device's unknown delay is always the same.
                m.d.comb += synchronises.eq(
                    at("synchronise") & tick & (~is_owed | ~(started | self.no_device))
                )
                with m.If(Mux(at("status"), ~int_n, synchronises | ~at("synchronise"))):
                    m.d.sync += afe.cs_n.eq(0)
                    m.next = "shift"
                with m.Elif(at("status") & is_overdue):
                    give_up()

            with m.State("shift"):
                m.d.sync += count.eq(count + 1)
                with m.If(count[0]):
                    m.d.sync += word.eq(Cat(afe.sdo, word))
                with m.If(count.all()):
                    m.next = "check"

            with m.State("check"), m.If(has_room | ~at("burst")):
                m.d.sync += [afe.cs_n.eq(1), step.eq(step + 1)]
                m.next = "rest"
                with m.If(at("identify") & (word & device.INFO_MASK != device.INFO_VALUE)):
                    give_up()
                with m.Elif((at("lock") | at("status")) & word[device.PLLINT]):
                    resume("lock")
                with m.Elif(at("status")):
                    m.d.sync += status.eq(Cat(word[: device.LEAD_BITS], word[device.DCLOFFINT]))
                    with m.If(word[device.EOVF]):
                        resume("empty")
                    with m.Elif(~word[device.EINT]):  # INTB was slow to rise, or is stuck
                        m.d.sync += step.eq(step)
                        with m.If(is_overdue):
                            give_up()
                with m.Elif(at("burst")):
                    m.d.sync += step.eq(number["status"])
                    with m.If(tag == Tag.OVERFLOW):
                        resume("empty")
                    with m.Elif((tag <= Tag.FAST_LAST) & is_owed):
                        m.d.comb += takes.eq(1)
                        with m.If(tag <= Tag.FAST):
                            m.d.sync += [afe.cs_n.eq(0), step.eq(step)]
                            m.d.sync += count.eq(2 * device.COMMAND_BITS)
                            m.next = "shift"
                    with m.Elif((tag != Tag.EMPTY) | is_overdue):  # no working device sends this
                        give_up()

            with m.State("rest"):
                m.next = "wait"

        fills = ~streaming & (started | self.no_device) & is_owed & has_room
        gives = takes | fills
        with m.If(synchronises):
            m.d.sync += [owed.eq(1), started.eq(1), streaming.eq(1), self.no_device.eq(0)]
        with m.Elif(tick != gives):
            m.d.sync += owed.eq(owed + Mux(tick, 1, -1))
        with m.If(gives):
            self._give(m, Mux(takes, word, 0), Mux(takes & status[-1], status, 0), fills)
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m

    def _tick(self, m: Module) -> Value:
        """High once in each sample period, with no drift even where that is no whole count."""
        common = math.gcd(self._params.rate, device.CLOCK_HZ)
        phase = Signal(range(device.CLOCK_HZ // common))
        following = phase + self._params.rate // common
        m.d.sync += phase.eq(following)
        return following[len(phase)]

    def _give(self, m: Module, word: Value, status: Value, is_missed: Value) -> None:
        """`word` is 0 while bits shift by, so that the adder stays still."""
        params, out = self._params, self.o.payload
        code, is_fast = word[-CODE_BITS:].as_signed(), word[device.TAG_SHIFT]
        scaled = round_shift(code, params.shift)
        on_a_rail = (code[:-1] ^ code[-1].replicate(CODE_BITS - 1)).all()
        m.d.sync += [self.o.valid.eq(1), out.eq(0), out.leads.eq(status)]
        with m.If(is_missed):
            m.d.sync += out.condition.eq(
                Mux(self.no_device, Condition.NO_DEVICE, Condition.OVERRUN)
            )
        with m.Elif(status[-1]):
            m.d.sync += out.condition.eq(Condition.LEAD_OFF)
        with m.Elif(is_fast):
            m.d.sync += out.condition.eq(Condition.RECOVERING)
        with m.Else():
            m.d.sync += out.ecg.eq(saturate(scaled, params.width))
            m.d.sync += out.clipped.eq(~fits(scaled, params.width) | on_a_rail)
