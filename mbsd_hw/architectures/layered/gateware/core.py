"""The memories, and the pipeline that goes round them."""

from typing import Any, NamedTuple

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.check_unit import CheckUnit
from mbsd_hw.architectures.layered.gateware.fields import (
    is_zero,
    later,
    place_ram,
    split,
    unpacked,
)
from mbsd_hw.architectures.layered.gateware.memories import read_ram
from mbsd_hw.architectures.layered.gateware.rotator import Rotator, VariableRotator
from mbsd_hw.architectures.layered.gateware.sequencer import Sequencer
from mbsd_hw.architectures.layered.gateware.termination import Termination
from mbsd_hw.architectures.layered.gateware.writer import Writer
from mbsd_hw.architectures.layered.layout import FIRST_UNIT, OTHER_UNITS
from mbsd_hw.architectures.layered.parameters import LayeredParameters
from mbsd_hw.architectures.layered.pipeline import (
    BUFFER_STAGE,
    DECISION_STAGE,
    MESSAGE_STAGE,
    WRITE_STAGE,
)
from mbsd_hw.architectures.layered.program import BANK_BITS, Program
from mbsd_hw.architectures.layered.size import CoreMemories
from mbsd_hw.gateware.logic import delayed, named, resized, thermometer
from mbsd_hw.gateware.memory import address_bits
from mbsd_hw.gateware.parts import Part, Placed, Schematic, register

# From the sequencer's outputs, in stage -1, to the buffer.
TO_BUFFER = BUFFER_STAGE + 1


class Label(NamedTuple):
    """What waits in the buffer beside a word's extrinsic values."""

    address: Value
    rotation: Value
    discard: Value
    absent: Value
    previous_step: Value


class Core(Part):
    """Decodes the frame that was loaded, from the clock on which `run` rises until `finished`.

    On each clock the core reads a word of posteriors (stage 0), rotates the word to its checks (2
    and 3) and takes off their old messages (3). The check units work out the new messages, while
    the extrinsic values wait in a buffer. The core then adds the new messages (8), and writes
    posteriors and messages back (9).

    `load_enables` and `load_address` come one clock before `load_values`. The results, which are
    the hard decisions or else the posteriors, go to a RAM of their own with their rotation, so that
    they can be sent while the next frame is loaded. `write`, `write_address` and `posteriors` are
    there for a testbench to watch.
    """

    module_name = "core"

    def __init__(
        self,
        params: LayeredParameters,
        program: Program,
        memories: CoreMemories,
        early_stop: bool,
        allowance_bits: int,
        allows_passes: bool,
    ) -> None:
        self.params, self.program, self.early_stop = params, program, early_stop
        self.memories, self.allows_passes = memories, allows_passes
        units, address = program.units, program.address_bits
        self.word_bits = params.posterior_bits + program.has_known_bits
        self.channel_bits = params.message_bits + program.has_known_bits
        self.rotation_bits = program.rotation_bits
        super().__init__(
            {
                "run": In(1),
                "code": In(program.codes.width),
                "allowance": In(allowance_bits),
                "bank": In(int(program.overlap)),
                "finished": Out(1),
                "satisfied": Out(1),
                "load": In(1),
                "load_enables": In(units),
                "load_address": In(address),
                "load_values": In(units * self.channel_bits),
                "results_read": In(1),
                "results_address": In(address + program.overlap),
                "results": Out(units * memories.result_bits + self.rotation_bits),
                "write": Out(1),
                "write_address": Out(address),
                "posteriors": Out(units * params.posterior_bits),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, program = Schematic(m, platform), self.program
        loads = not program.overlap
        front = parts.place(
            "sequencer",
            Sequencer,
            program,
            self.params.iterations,
            len(self.allowance),
            self.allows_passes,
        ).connect(
            run=self.run,
            code=self.code,
            allowance=self.allowance,
            load=self.load if loads else Cat(),
            load_address=self.load_address if loads else Cat(),
        )
        issued = unpacked(m, program.instructions, front.instruction, "issued")
        units = [self._check_unit(parts, number) for number in range(program.units)]
        sizes = program.rank_bits, address_bits(program.message_words)
        writer = parts.place("writer", Writer, *sizes)

        valid, last = front.valid, front.last
        for stage in range(BUFFER_STAGE):
            valid = delayed(m, valid & self.run, f"valid{stage}")
            last = delayed(m, last & self.run, f"last{stage}")
        idle = delayed(m, ~(valid & self.run), "idle4")
        last = delayed(m, last & self.run, "last4")
        frozen = later(m, front.frozen, "frozen4", TO_BUFFER)
        # Between frames the units start again on every clock.
        first = delayed(m, delayed(m, last | ~self.run, "last5") | ~self.run, "first5")
        rank4 = later(m, resized(issued.rank, program.rank_bits), "rank4", TO_BUFFER)
        label = Label(
            resized(issued.address, program.address_bits),
            resized(issued.rotation, self.rotation_bits),
            issued.discard,
            issued.absent,
            front.previous_step if program.step_bits else Const(0),
        )
        address0 = later(m, label.address, "address0")
        label4 = Label(
            later(m, address0, "address4", BUFFER_STAGE),
            *(later(m, getattr(label, name), f"{name}4", TO_BUFFER) for name in Label._fields[1:]),
        )
        label7 = self._buffer(
            m, parts, units, label4, Cat(rank4, writer.filling_bank4), idle, writer
        )
        address8 = later(m, label7.address, "address8")

        last_rank, message_base = self._messages(m, parts, units, front, issued, writer)
        writer.connect(
            run=self.run,
            last4=last,
            final4=later(m, front.final, "final4", TO_BUFFER),
            frozen4=frozen,
            last_rank4=last_rank,
            message_base4=message_base,
            discard8=later(m, label7.discard, "discard8"),
        )
        m.d.sync += [
            self.write.eq(writer.write8),
            self.write_address.eq(
                Mux(self.run, address8, self.load_address) if loads else address8
            ),
        ]
        words = self._posteriors(m, parts, units, address0, writer.write8, address8, front, issued)
        rotated = self._rotate(m, parts, words, front, label.rotation)
        self._terminate(m, parts, units, writer, label7.previous_step)
        self._results(m, parts, units, label7.rotation)

        # An unstored word comes from the channel RAM, which holds its extrinsic values. The pass
        # that only tests needs posteriors instead, and so takes off the word's negated messages.
        forget = (front.frozen ^ front.unstored) | (front.first_pass & ~issued.repeated)
        shared = {
            "forget2": later(m, forget, "forget2", 3),
            "idle4": idle,
            "first5": first,
            "rank5": later(m, rank4, "rank5"),
            "flush7": delayed(m, first, "flush7"),
            "mute7": delayed(m, first & later(m, frozen, "frozen6", 2), "mute7"),
            "rank7": writer.rank7,
            "first9": writer.first9,
            "write9": self.write,
            "clear8": ~self.run if loads else Cat(),
        }
        for number, unit in enumerate(units):
            flag = slice(int(number > 0), int(number > 0) + len(unit.part.absent4))
            unit.connect(
                **shared,
                posterior3=rotated[number],
                absent4=resized(label4.absent, 2)[flag],
                absent7=resized(label7.absent, 2)[flag],
                loaded9=self._widened(self.load_values, number) if loads else Cat(),
            )
        written = (unit.posterior9[: self.params.posterior_bits] for unit in units)
        m.d.comb += self.posteriors.eq(Cat(written))
        return parts.finish()

    def _check_unit(self, parts: Schematic, number: int) -> Placed:
        program, flag = self.program, OTHER_UNITS if number else FIRST_UNIT
        absent = any(value & flag for value in program.instructions.values("absent"))
        kind = program.rank_bits, program.has_known_bits, absent, not program.overlap
        return parts.place(f"unit{number}", CheckUnit, self.params, *kind)

    def _widened(self, channel_words: Value, unit: int) -> Value:
        """A unit's channel word as a posterior."""
        word = channel_words[unit * self.channel_bits : (unit + 1) * self.channel_bits]
        value, known = word[: self.params.message_bits], word[self.params.message_bits :]
        return Cat(value, value[-1].replicate(self.word_bits - self.channel_bits), known)

    def _posteriors(
        self,
        m: Module,
        parts: Schematic,
        units: list[Placed],
        address0: Value,
        write8: Value,
        address8: Value,
        front: Placed,
        issued: Any,
    ) -> Value:
        """Gives the word in stage 2. With two banks, a word's first read is of the channel RAM."""
        program, count = self.program, len(units)
        bits = self.word_bits * count
        ports = {"read_address": address0, "write_address": self.write_address}
        ports["write_data"] = Cat(unit.posterior9 for unit in units)
        if not program.overlap:
            ports["write"] = delayed(m, self.load_enables | write8.replicate(count), "enables")
            return read_ram(
                parts, "posteriors_ram", program.posterior_words, lambda _: bits, **ports
            )

        fresh = later(m, (front.first_pass & issued.fresh) | front.unstored, "fresh1", 2)
        ports["write"] = self.write
        if program.stored_words < program.posterior_words:
            ports["write"] = delayed(m, write8 & (address8 < program.stored_words), "stores")
        updated = read_ram(
            parts, "posteriors_ram", program.stored_words, lambda _: bits, ~fresh, **ports
        )
        granule = self.memories.granule
        enables = delayed(m, self.load_enables[::granule], "enables")
        loaded = read_ram(
            parts,
            "channel_ram",
            2 * program.posterior_words,
            lambda address: program.units_from_word(address // 2) * self.channel_bits,
            fresh,
            read_address=Cat(self.bank, address0),
            write=enables,
            write_address=delayed(m, Cat(~self.bank, self.load_address), "channel_address"),
            write_data=resized(self.load_values, len(enables) * granule * self.channel_bits),
        )
        return named(m, updated | Cat(self._widened(loaded, at) for at in range(count)), "word")

    def _rotate(
        self, m: Module, parts: Schematic, words: Value, front: Placed, rotation: Value
    ) -> list[Value]:
        """Gives each unit's posterior in stage 3."""
        count, width, bits = self.program.units, self.word_bits, self.rotation_bits
        if count == 1:
            return [delayed(m, words, "word3")]
        size = front.units if self.program.has_variable_units else Const(count)
        difference = delayed(m, (rotation - front.stored_rotation)[: bits + 1], "turn")
        steering = {
            "amount": delayed(m, (difference + Mux(difference[-1], size, 0))[:bits], "amount")
        }
        kind: type[Part] = Rotator
        if self.program.has_variable_units:
            kind = VariableRotator
            rest = delayed(m, (Mux(difference[-1], 0, size) - difference)[: bits + 1], "rest")
            lower = delayed(m, thermometer(rest, count), "lower2")
            steering["in_use"] = delayed(m, thermometer(size, count), "units_in_use")
            steering |= {"rest": rest[:bits], "lower": delayed(m, lower, "lower3")}
        planes = [
            parts.place(f"rotator{bit}", kind, count).connect(**steering, bits=words[bit::width])
            for bit in range(width)
        ]
        return [Cat(plane.rotated[unit] for plane in planes) for unit in range(count)]

    def _messages(
        self,
        m: Module,
        parts: Schematic,
        units: list[Placed],
        front: Placed,
        issued: Any,
        writer: Placed,
    ) -> tuple[Value, Value]:
        """A group's messages lie together, by rank. Gives the last rank and the base in stage 4."""
        program, width = self.program, self.params.message_bits
        earlier_reads = register(program.rank_bits, "earlier_reads")
        base = register(address_bits(program.message_words), "message_base")
        with m.If(~self.run | front.last):
            m.d.sync += earlier_reads.eq(0)
        with m.Elif(front.valid):
            m.d.sync += earlier_reads.eq(earlier_reads + 1)
        with m.If(~self.run | (front.last & front.final)):
            m.d.sync += base.eq(0)
        with m.Elif(front.last & ~issued.again):
            m.d.sync += base.eq(base + earlier_reads + 1)
        old = read_ram(
            parts,
            "messages_ram",
            program.message_words,
            lambda address: program.units_from_message(address) * width,
            read_address=delayed(m, (base + issued.rank)[: len(base)], "message_address0"),
            write=self.write,
            write_address=writer.message_address9,
            write_data=Cat(unit.message9 for unit in units),
        )
        negated: Value = Const(0)
        if program.stored_words < program.posterior_words:
            negated = Cat(Const(0, width - 1), later(m, front.unstored, "unstored2", 3))
        for unit, message in zip(units, split(old, width), strict=True):
            unit.connect(old_message2=message ^ negated)
        last_rank = later(m, earlier_reads, "last_rank4", TO_BUFFER)
        return last_rank, later(m, base, "message_base4", TO_BUFFER)

    def _buffer(
        self,
        m: Module,
        parts: Schematic,
        units: list[Placed],
        label: Label,
        slot: Value,
        idle: Value,
        writer: Placed,
    ) -> Label:
        """Words wait here by their rank, between their read and their write. Gives stage 7."""
        stored = {name: value for name, value in label._asdict().items() if not is_zero(value)}
        word = Cat(*(unit.extrinsic4 for unit in units), *stored.values())
        depth = 1 << (self.program.rank_bits + BANK_BITS)
        ram = place_ram(parts, "buffer_ram", depth, len(word)).connect(
            write=~idle,
            write_address=slot,
            write_data=word,
            read=Const(1),
            read_address=writer.slot5,
        )
        width = self.word_bits + 1
        for number, unit in enumerate(units):
            unit.connect(extrinsic6=ram.read_data[number * width : (number + 1) * width])
        start = width * len(units)
        for name, value in stored.items():
            stored[name] = delayed(m, ram.read_data[start : start + len(value)], f"{name}7")
            start += len(value)
        return label._replace(**stored)

    def _terminate(
        self, m: Module, parts: Schematic, units: list[Placed], writer: Placed, step7: Value
    ) -> None:
        bits = self.program.step_bits
        step10 = later(m, step7, "previous_step10", WRITE_STAGE + 1 - MESSAGE_STAGE)
        termination = parts.place("termination", Termination, bits, self.early_stop).connect(
            run=self.run,
            flipped=Cat(unit.flipped10 for unit in units).any(),
            failed=Cat(unit.failed10 for unit in units).any(),
            previous_step=step10[:bits],
            discarded=writer.discarded10,
            ends_update=writer.ends_update10,
            ends_pass=writer.ends_pass10,
            last_pass=writer.frozen10,
        )
        m.d.comb += [
            self.finished.eq(termination.finished),
            self.satisfied.eq(termination.satisfied),
        ]

    def _result(self, posterior: Value) -> Value:
        """The hard decision; or that and whether the posterior is 0; or the whole posterior."""
        value = posterior[: self.params.posterior_bits]
        narrow = {1: value[-1], 2: Cat(value[-1], value == 0)}
        return narrow.get(self.memories.result_bits, posterior)

    def _results(self, m: Module, parts: Schematic, units: list[Placed], rotation7: Value) -> None:
        """A result is written so late that the end of its frame can still hold it back."""
        words, late = self.memories.result_words, DECISION_STAGE - WRITE_STAGE
        write: Value = self.write
        if words < self.program.posterior_words:
            write = write & (self.write_address < words)
        for stage in range(WRITE_STAGE + 1, DECISION_STAGE + 1):
            write = delayed(m, write & self.run, f"written{stage}")
        address = later(m, self.write_address, "address11", late)
        rotation = later(m, rotation7, "rotation11", DECISION_STAGE - MESSAGE_STAGE)
        results = later(m, Cat(self._result(unit.posterior9) for unit in units), "results11", late)
        word = read_ram(
            parts,
            "results_ram",
            words << len(self.bank),
            lambda _: len(self.results),
            write=write & self.run & ~self.finished,
            write_address=Cat(self.bank, address),
            write_data=Cat(results, rotation),
            read=self.results_read,
            read_address=self.results_address,
        )
        m.d.comb += self.results.eq(word)
