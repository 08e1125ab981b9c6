"""The part that turns a frame's program into one step of the datapath for each clock."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from mbsd_hw.encoders.program.tables import Tables
from mbsd_hw.gateware.logic import named, resized
from mbsd_hw.gateware.parts import Part, Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline, counter, fields_of
from mbsd_hw.gateware.stages.framer import job_layout
from mbsd_hw.gateware.stages.stage import Chunks


def result_chunks(tables: Tables) -> Chunks:
    """The results' format. The tag is the framing error, then any `accumulates` and `ends_row`."""
    return Chunks(tables.parallel, tables.granule, 3 if tables.accumulates else 1)


def step_ports(tables: Tables) -> dict[str, int]:
    """What the sequencer tells the datapath on each clock, with the widths."""
    offset_bits = (tables.parallel - 1).bit_length()
    masks = tables.instructions.varies("cleared_bits")
    chunk = result_chunks(tables).layout
    return {
        # The two words that hold the operand, and the bit of the low one at which it starts.
        "low_address": tables.address_bits,
        "high_address": tables.address_bits if tables.reads_two_words else 0,
        "offset": offset_bits,
        # The operand's top bits that count as zero.
        "cleared_bits": offset_bits if masks else 0,
        # The other fields count only while `valid` is high.
        "valid": 1,
        # What is added to the sum: the operand, or the message's next word.
        "reads": 1,
        "loads": 1,
        # After a word's last operand, the sum is stored or sent, or both, and starts again from 0.
        "ends_word": 1,
        "stores": 1,
        "store_address": tables.address_bits,
        "sends": 1,
        # These go with a word that is sent.
        **{name: chunk[name].width for name in ("count", "last", "tag")},
    }


class Sequencer(Part):
    """Runs a program for each job: every word of each instruction, and every operand of each word.

    A word starts only while `has_room` is high, and the steps that follow never stall.
    """

    module_name = "sequencer"
    resets = True

    def __init__(self, tables: Tables) -> None:
        self.tables, self.job = tables, job_layout(tables.catalogue)
        steps = {name: Out(width) for name, width in step_ports(tables).items()}
        super().__init__({"sink": In(stream.Signature(self.job.size)), "has_room": In(1), **steps})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts = Schematic(m, platform)
        next_instruction = Signal()
        fetched = self._fetch(m, parts, next_instruction)
        pipe = self._loop(m, fetched, next_instruction)
        operands = self.tables.operands
        record = pipe.look_up(parts, "operands", operands, pipe["operand_address"])
        pipe.update(fields_of(operands, record))
        # An operand without a shift never wraps around, and so needs no tail.
        pipe["cyclic"] = pipe["rotates"] & Cat(pipe["shift_bits"], pipe["shift_words"]).any()
        if self.tables.reductions:
            self._follow_message(m, pipe)
            self._reduce_shift(m, pipe)
        self._address(m, pipe)
        pipe.clock()
        m.d.comb += [getattr(self, name).eq(pipe[name]) for name in step_ports(self.tables)]
        fetched.finish()
        pipe.finish()
        return parts.finish()

    def _fetch(self, m: Module, parts: Schematic, advance: Signal) -> Pipeline:
        """A pipeline whose last stage holds the instruction that is running, and its job."""
        catalogue, instructions = self.tables.catalogue, self.tables.instructions
        job = data.View(self.job, self.sink.payload)
        code, group = fields_of(catalogue.codes, job.code), fields_of(catalogue.groups, job.group)
        index = Signal(len(code["last_instruction"]), name="instruction_index")
        ends_job = named(m, index == code["last_instruction"], "ends_job")
        m.d.comb += self.sink.ready.eq(advance & ends_job)
        with m.If(advance & self.sink.valid):
            m.d.sync += index.eq(Mux(ends_job, 0, index + 1))

        pipe = Pipeline(m, self.sink.valid, advance, "fetched_")
        pipe.update(group | {"framing_error": job.framing_error})
        pipe.update({"starts_job": index == 0, "ends_job": ends_job})
        pipe["address"] = index + group["first_instruction"]
        if catalogue.groups.varies("first_instruction"):
            pipe.clock()
        record = pipe.look_up(parts, "instructions", instructions, pipe["address"])
        pipe.update(fields_of(instructions, record))
        if self.tables.reductions:
            of_job = Mux(pipe["spans_block"], pipe["block_last_word"], pipe["message_last_word"])
            takes_job = pipe["spans_block"] | pipe["spans_message"]
            pipe["last_word"] = Mux(takes_job, of_job, pipe["last_word"])
            pipe["last_count"] = Mux(pipe["spans_block"], pipe["block_count"], pipe["last_count"])
            pipe["has_tail"] &= pipe["size_bits"] != 0
            pipe.clock()
        if instructions.largest("has_tail"):
            pipe["last_word"] = resized(
                pipe["last_word"] + pipe["has_tail"], self.tables.address_bits
            )
            pipe.clock()
        return pipe

    def _loop(self, m: Module, now: Pipeline, next_instruction: Signal) -> Pipeline:
        """Count operands and words. In `word`, a vector's tail is 0 and its first word is 1."""
        tables = self.tables
        may_step = Signal()
        operand = counter(1 << len(now["last_operand"]), "operand_index")
        word = counter(1 << len(now["last_word"]), "word_index")
        steps = named(m, now["valid"] & may_step, "steps")
        ends_word = named(m, operand == now["last_operand"], "on_last_operand")
        on_last_word = named(m, word == now["last_word"], "on_last_word")
        m.d.comb += next_instruction.eq(~now["valid"] | (may_step & ends_word & on_last_word))
        m.d.sync += may_step.eq(self.has_room | (steps & ~ends_word))
        with m.If(steps):
            m.d.sync += operand.eq(Mux(ends_word, 0, operand + 1))
            with m.If(ends_word):
                m.d.sync += word.eq(Mux(on_last_word, 0, word + 1))

        pipe = Pipeline(m, steps)
        pipe.update(now.take("first_operand", "size_words", "size_bits", "framing_error"))
        pipe.update(now.take("starts_job", "ends_job", "destination", "has_tail", "last_count"))
        pipe.update(now.take("reads", "loads", "stores", "sends", "accumulates", "cleared_bits"))
        pipe.update(now.take("follows_message", "spans_block", "rotates"))
        pipe.update({"operand": operand, "word": word})
        pipe.update({"ends_word": ends_word, "on_last_word": on_last_word})
        pipe.clock()

        # The operands of a program lie one after another, from the job's first.
        width = max((len(tables.operands) - 1).bit_length(), 1)
        passed = Signal(width, name="operands_passed")
        within_program = named(m, resized(passed + pipe["operand"], width), "within_program")
        pipe["ends"] = pipe["ends_word"] & pipe["on_last_word"]
        with m.If(pipe["valid"] & pipe["ends"]):
            m.d.sync += passed.eq(Mux(pipe["ends_job"], 0, within_program + 1))
        pipe["operand_address"] = within_program
        is_tail = pipe["has_tail"] & (pipe["word"] == 0)
        pipe["word"] = resized(pipe["word"] + ~pipe["has_tail"], tables.address_bits)
        pipe["sends"] &= ~is_tail
        pipe["count"] = Mux(
            pipe["on_last_word"], pipe["last_count"], tables.parallel // tables.granule
        )
        pipe["cleared_bits"] = Mux(pipe["on_last_word"], pipe["cleared_bits"], 0)
        pipe["last"] = pipe["ends_job"] & pipe["on_last_word"]
        pipe["tag"] = Cat(pipe["framing_error"], pipe["accumulates"], pipe["on_last_word"])[
            : len(self.tag)
        ]
        pipe.clock()
        if tables.catalogue.groups.varies("first_operand"):
            pipe["operand_address"] = resized(
                pipe["operand_address"] + pipe["first_operand"], width
            )
            pipe.clock()
        return pipe

    def _size(self, pipe: Pipeline) -> Any:
        """Z as a binary number, for a P that is a power of two."""
        return Cat(resized(pipe["size_bits"], len(self.offset)), pipe["size_words"])

    def _follow_message(self, m: Module, pipe: Pipeline) -> None:
        """Point each copy of a message's block at the next block, in a program for several Z."""
        offset_bits, address_bits = len(self.offset), self.tables.address_bits
        next_block = register(offset_bits + address_bits, "next_block")
        follows = pipe["follows_message"]
        with m.If(pipe["valid"] & pipe["starts_job"]):
            m.d.sync += next_block.eq(0)
        with m.Elif(pipe["valid"] & pipe["ends"] & follows & pipe["spans_block"]):
            m.d.sync += next_block.eq(next_block + self._size(pipe))
        source = pipe["source"] + Mux(follows, next_block[offset_bits:], 0)
        pipe["source"] = resized(source, address_bits)
        pipe["shift_bits"] = Mux(follows, next_block[:offset_bits], pipe["shift_bits"])
        pipe.clock()

    def _reduce_shift(self, m: Module, pipe: Pipeline) -> None:
        """The shift modulo Z, by long division, a bit of the quotient a clock."""
        offset_bits = len(self.offset)
        pipe["shift"] = Cat(resized(pipe["shift_bits"], offset_bits), pipe["shift_words"])
        for level in reversed(range(min(self.tables.reductions, len(pipe["shift"])))):
            low, high, size = pipe["shift"][:level], pipe["shift"][level:], self._size(pipe)
            difference = named(m, high - size[: len(high)], f"shift_less_{1 << level}_sizes")
            fits = pipe["cyclic"] & ~size[len(high) :].any() & ~difference[-1]
            pipe["shift"] = Cat(low, Mux(fits, difference[: len(high)], high))
            pipe.clock()
        pipe.update({"shift_bits": pipe["shift"][:offset_bits]})
        pipe.update({"shift_words": pipe["shift"][offset_bits:]})

    def _address(self, m: Module, pipe: Pipeline) -> None:
        """Work out the RAM's addresses.

        An operand that passes the block's end wraps back by Z bits.
        """
        parallel, address_bits = self.tables.parallel, self.tables.address_bits
        pipe["store_address"] = resized(pipe["destination"] + pipe["word"], address_bits)
        # Both addresses count from the tail. The operand's low word is `low`, and its high word is
        # the next.
        pipe["low"] = resized(pipe["word"] + pipe["shift_words"], address_bits)
        pipe["bits_less_size"] = named(m, pipe["shift_bits"] - pipe["size_bits"], "bits_less_size")
        pipe["is_aligned"] = pipe["size_bits"] == 0
        pipe.clock()

        # A cyclic operand lies within twice a block's words, so a few bits are enough.
        width = min(len(pipe["size_words"]) + 2, address_bits)
        borrow = pipe["bits_less_size"][-1]
        wrapped = named(m, pipe["low"][:width] - pipe["size_words"] - borrow, "wrapped_low")
        pipe["wraps"], pipe["wrapped"] = pipe["cyclic"] & ~wrapped[-1], wrapped[:width]
        wrapped_bits = pipe["bits_less_size"] + Mux(borrow, parallel, 0)
        pipe["wrapped_bits"] = resized(wrapped_bits, len(self.offset))
        pipe.clock()

        # Where P divides Z, a vector's last word serves as its tail.
        low_wraps = pipe["wraps"] & ~(pipe["is_aligned"] & (pipe["wrapped"] == 0))
        pipe["before_high"] = Mux(pipe["wraps"], pipe["wrapped"], pipe["low"])
        pipe["low"] = Mux(low_wraps, pipe["wrapped"], pipe["low"])
        pipe["offset"] = Mux(pipe["wraps"], pipe["wrapped_bits"], pipe["shift_bits"])
        pipe.clock()

        pipe["low_address"] = resized(pipe["source"] + pipe["low"], address_bits)
        high_address = pipe["source"] + pipe["before_high"] + 1
        pipe["high_address"] = resized(high_address, len(self.high_address))
