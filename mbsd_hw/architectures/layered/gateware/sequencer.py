"""The front of the pipeline: the program, the count of passes, and each word's last read."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Value
from amaranth.lib.wiring import In, Out

from mbsd_hw.architectures.layered.gateware.fetch import Fetch, fetch_by_block, fetch_by_clock
from mbsd_hw.architectures.layered.gateware.fields import (
    later,
    place_ram,
    unpacked,
)
from mbsd_hw.architectures.layered.program import Program
from mbsd_hw.gateware.logic import delayed, named, resized
from mbsd_hw.gateware.memory import address_bits
from mbsd_hw.gateware.parts import Part, Schematic, register


class Sequencer(Part):
    """Plays a code's program again and again while `run` is high.

    The outputs are those of stage -1, two clocks after the fetch. `frozen` marks the last pass that
    the limit allows, which only tests, and `final` the last read of any pass. `stored_rotation` and
    `previous_step` are the rotation and the number of the layer update that read the word before,
    or 0 for a word that was just loaded. `unstored` marks a word beyond `Program.stored_words`.

    `allowance` is a frame's own limit: the clocks that it leaves after two passes, or else, with
    `allows_passes`, the iterations.
    """

    module_name = "sequencer"

    def __init__(
        self, program: Program, iterations: int, allowance_bits: int, allows_passes: bool
    ) -> None:
        self.program, self.iterations, self.allows_passes = program, iterations, allows_passes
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
                "unstored": Out(1),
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
        if program.by_block:
            fetch = fetch_by_block(parts, program, self.run, code)
        else:
            coming = unpacked(m, program.codes, self.code, "next")
            fetch = fetch_by_clock(parts, program, self.run, code, coming)
        first_pass, frozen = self._passes(m, fetch)

        fetched, reading = unpacked(m, table, fetch.word, "fetched"), fetch.reading
        for clock in range(fetch.clocks):
            reading = delayed(m, reading & self.run, f"reading{clock + 1}")
        valid = named(m, reading & self.run & (fetched.address != program.idle_address), "is_read")
        first_pass = later(m, first_pass, "decoded_first_pass", fetch.clocks + 1)
        final = later(m, fetch.final, "fetched_final", fetch.clocks)
        stored = self._last_reads(m, parts, fetched, valid, final)
        decoded_word = later(m, fetch.word, "decoded")
        decoded = unpacked(m, table, decoded_word, "decoded")
        valid = delayed(m, valid, "decoded_valid") & self.run
        loaded = named(m, first_pass & decoded.fresh, "was_loaded")
        unstored: Value = Const(0)
        if program.stored_words < program.posterior_words:
            unstored = delayed(m, fetched.address >= program.stored_words, "decoded_unstored")
        m.d.sync += [
            self.valid.eq(valid),
            self.last.eq(valid & decoded.last),
            self.first_pass.eq(first_pass),
            self.unstored.eq(unstored),
            self.stored_rotation.eq(Mux(loaded | unstored, 0, stored[: self.rotation_bits])),
            self.previous_step.eq(Mux(loaded, 0, stored[self.rotation_bits :])),
        ]
        m.d.comb += [
            self.instruction.eq(later(m, decoded_word, "issued")),
            self.final.eq(later(m, final, "issued_final", 2)),
            self.frozen.eq(later(m, frozen, "issued_frozen", fetch.clocks + 2)),
            self.units.eq(code.units),
        ]
        return parts.finish()

    def _passes(self, m: Module, fetch: Fetch) -> tuple[Value, Value]:
        """Gives whether the program counter is in the first pass, and whether in the last."""
        first_pass, frozen = register(1, "is_first_pass"), register(1, "is_frozen")
        passes_left = register(address_bits(self.iterations + 1), "passes_left")
        at_wrap = passes_left == 1
        passes, clocks = self.iterations, self.allowance
        if self.allows_passes:
            passes, clocks = self.allowance, Cat()
        with m.If(~self.run):
            m.d.sync += [first_pass.eq(1), passes_left.eq(passes)]
            m.d.sync += frozen.eq(Cat(Const(self.iterations == 0), clocks[-1:]).any())
        if len(clocks):
            # The clocks to spare if this pass were the last but one, counted down to a sign bit.
            spare = register(len(self.allowance), "spare_clocks")
            with m.If(~self.run | (fetch.counting & ~spare[-1])):
                m.d.sync += spare.eq(Mux(self.run, spare, self.allowance) - 1)
            at_wrap |= spare[-1]
        with m.If(self.run & fetch.counting & fetch.wrap):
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
        note = Cat(resized(fetched.rotation, rotation_bits), step)
        if not len(note):
            return Const(0, self.rotation_bits)
        address = resized(fetched.address, self.address_bits)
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
        return Cat(resized(stored[:rotation_bits], self.rotation_bits), stored[rotation_bits:])
