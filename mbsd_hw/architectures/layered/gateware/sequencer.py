"""The front of the pipeline: the program, the count of passes, and each word's last read."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.fields import (
    fitted,
    later,
    memory_style,
    place_ram,
    unpacked,
)
from mbsd_hw.architectures.layered.program import Program
from mbsd_hw.gateware.logic import delayed, named
from mbsd_hw.gateware.memory import Rom, address_bits
from mbsd_hw.gateware.parts import Part, Schematic, register


class Sequencer(Part):
    """Plays a code's program again and again while `run` is high.

    Its outputs are those of stage -1, four clocks after the program counter. `frozen` marks the
    last pass that the limit allows, which only tests, and `final` the last read of any pass.
    `stored_rotation` and `previous_step` are the rotation and the number of the layer update that
    read the word before, or 0 for a word that was just loaded.
    """

    module_name = "sequencer"

    def __init__(self, program: Program, iterations: int, allowance_bits: int) -> None:
        self.program, self.iterations = program, iterations
        self.address_bits, self.rotation_bits = program.address_bits, program.rotation_bits
        loads = int(not program.overlap)
        super().__init__(
            {
                "run": In(1),
                "code": In(program.codes.width),
                "allowance": In(allowance_bits),
                "load": In(loads),
                "load_address": In(self.address_bits * loads),
                "instruction": Out(program.instructions.width),
                "valid": Out(1),
                "last": Out(1),
                "final": Out(1),
                "first_pass": Out(1),
                "frozen": Out(1),
                "stored_rotation": Out(self.rotation_bits),
                "previous_step": Out(program.step_bits),
                "units": Out(program.units.bit_length()),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, program, table = Schematic(m, platform), self.program, self.program.instructions
        held = register(len(self.code), "held_code")
        with m.If(~self.run):
            m.d.sync += held.eq(self.code)
        code = unpacked(m, program.codes, held, "code")
        next_start = unpacked(m, program.codes, self.code, "next").program_start
        counter, reading, final, wrap = self._count(m, code, next_start)
        first_pass, frozen = self._passes(m, wrap)

        word: Value = Cat()
        if table.width:
            style = memory_style(len(table) * table.width)
            rom = parts.place("program", Rom, "program", table.words, table.width, style)
            word = delayed(m, rom.connect(read=Const(1), read_address=counter).read_data, "fetched")
        fetched = unpacked(m, table, word, "fetched")
        reading = delayed(m, delayed(m, reading & self.run, "reading1") & self.run, "reading2")
        valid = named(m, reading & self.run & (fetched.address != program.idle_address), "is_read")
        first_pass = later(m, first_pass, "first_pass3", 3)
        final = later(m, final, "final2", 2)
        stored = self._last_reads(m, parts, fetched, valid, final)
        decoded = unpacked(m, table, later(m, word, "decoded"), "decoded")
        valid = delayed(m, valid, "valid3") & self.run
        m.d.sync += [
            self.valid.eq(valid),
            self.last.eq(valid & decoded.last),
            self.first_pass.eq(first_pass),
            Cat(self.stored_rotation, self.previous_step).eq(
                Mux(first_pass & decoded.fresh, 0, stored)
            ),
        ]
        m.d.comb += [
            self.instruction.eq(later(m, word, "issued", 2)),
            self.final.eq(later(m, final, "final4", 2)),
            self.frozen.eq(later(m, frozen, "frozen4", 4)),
            self.units.eq(code.units),
        ]
        return parts.finish()

    def _count(self, m: Module, code: Any, next_start: Value) -> tuple[Value, ...]:
        """The program counter, whether it is in the program, at its end, and at the pass's end."""
        codes = self.program.codes
        position = register(address_bits(codes.largest("last_read") + 1), "position")
        idle_left = register(address_bits(codes.largest("idle_after") + 1), "idle_left")
        reading = register(1, "reading")
        final = named(m, reading & (position == code.last_read), "at_final")
        wrap = named(m, Mux(reading, final & (code.idle_after == 0), idle_left == 1), "wrap")
        m.d.sync += [
            reading.eq(~self.run | wrap | (reading & ~final)),
            position.eq(Mux(~self.run | ~reading | final, 0, position + 1)),
            idle_left.eq(Mux(reading, code.idle_after, idle_left - 1)),
        ]
        if len(codes) == 1:
            return position, reading, final, wrap
        counter = register(address_bits(len(self.program.instructions)), "program_counter")
        restart = Mux(self.run, code.program_start, next_start)
        m.d.sync += counter.eq(Mux(~self.run | ~reading | final, restart, counter + 1))
        return counter, reading, final, wrap

    def _passes(self, m: Module, wrap: Value) -> tuple[Value, Value]:
        first_pass, frozen = register(1, "is_first_pass"), register(1, "is_frozen")
        passes_left = register(address_bits(self.iterations + 1), "passes_left")
        at_start, at_wrap = Const(self.iterations == 0), passes_left == 1
        if len(self.allowance):
            # The clocks to spare if this pass were the last but one, counted down to a sign bit.
            spare = register(len(self.allowance), "spare_clocks")
            with m.If(~self.run | ~spare[-1]):
                m.d.sync += spare.eq(Mux(self.run, spare, self.allowance) - 1)
            at_start, at_wrap = at_start | self.allowance[-1], at_wrap | spare[-1]
        with m.If(~self.run):
            m.d.sync += [first_pass.eq(1), frozen.eq(at_start), passes_left.eq(self.iterations)]
        with m.Elif(wrap):
            m.d.sync += [first_pass.eq(0), frozen.eq(at_wrap), passes_left.eq(passes_left - 1)]
        return first_pass, frozen

    def _last_reads(
        self, m: Module, parts: Schematic, fetched: Any, valid: Value, final: Value
    ) -> Value:
        """Gives the rotation and the step of the word's previous read, from a RAM that notes them.

        A word is written back as it was rotated, so one rotator is enough.
        """
        program, step = self.program, register(self.program.step_bits, "step")
        if len(step):
            with m.If(~self.run | (valid & fetched.last)):
                m.d.sync += step.eq(Mux(~self.run | final, 1, step + 1))
        rotation_bits = self.rotation_bits if program.units > 1 else 0
        note = Cat(fitted(fetched.rotation, rotation_bits), step)
        if not len(note):
            return Const(0)
        address = fitted(fetched.address, self.address_bits)
        write, write_address = valid & ~fetched.discard, address
        if len(self.load):
            write, write_address = write | self.load, Mux(self.run, address, self.load_address)
        ram = place_ram(parts, "last_reads", program.posterior_words, len(note)).connect(
            read=Const(1),
            read_address=address,
            write=delayed(m, write, "notes_read"),
            write_address=delayed(m, write_address, "noted_address"),
            write_data=delayed(m, Mux(self.run, note, 0), "noted_read"),
        )
        stored = ram.read_data
        return Cat(fitted(stored[:rotation_bits], self.rotation_bits), stored[rotation_bits:])
