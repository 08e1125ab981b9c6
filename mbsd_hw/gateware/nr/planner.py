"""The stage that checks each descriptor, and works out its block's plan."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from mbsd_hw.design.nr import NrCatalogue, NrSize
from mbsd_hw.design.records import Records
from mbsd_hw.gateware.logic import delayed, look_up, named, resized
from mbsd_hw.gateware.nr.plan import COPIED, PLAN_WIDTHS, ROW_BITS, plan_layout
from mbsd_hw.gateware.parts import Schematic, register
from mbsd_hw.gateware.pipeline import Pipeline, fields_of
from mbsd_hw.gateware.stages.stage import Stage
from mbsd_hw.link.code_block import BITS_PER_SYMBOL
from mbsd_hw.link.crc import CRC24B
from mbsd_hw.link.descriptor import DESCRIPTOR
from mbsd_hw.link.rate_matching import BASE_GRAPHS

# The clocks after a descriptor arrives on which the long divisions start, and the counting of block
# rows. The clocks before each of those let its inputs settle.
DIVIDING_CLOCK, COUNTING_CLOCK = 8, 72
PLANNING_CLOCKS = 124
# The width of intermediate values: enough for the sizes that follow from any 9 bits of Z, and for
# any B or Ncb.
WIDE = 16


class Planner(Stage):
    """Takes a descriptor, and offers its plan 124 clocks later.

    A register here follows its formula on every clock, unless it belongs to one of three loops:
    those for the redundancy version's start, for the interleaver's step, and for the block rows.
    """

    module_name = "port_nr_planner"

    def __init__(self, catalogue: NrCatalogue, fields: tuple[str, ...]) -> None:
        self.catalogue = catalogue
        super().__init__(DESCRIPTOR.bits, plan_layout(fields))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        parts, sink, source = Schematic(m, platform), self.sink, self.source
        is_busy = Signal()
        age = register(range(PLANNING_CLOCKS), "age")
        word = register(DESCRIPTOR.bits, "descriptor")
        m.d.comb += sink.ready.eq(~is_busy)
        with m.If(~is_busy):
            m.d.sync += [is_busy.eq(sink.valid), word.eq(sink.payload), age.eq(0)]
        with m.Elif(~source.valid):
            m.d.sync += [age.eq(age + 1), source.valid.eq(age == PLANNING_CLOCKS - 1)]
        with m.Elif(source.ready):
            m.d.sync += [is_busy.eq(0), source.valid.eq(0)]
        dividing = delayed(m, is_busy & (age >= DIVIDING_CLOCK - 1), "dividing")
        counting = delayed(m, is_busy & (age >= COUNTING_CLOCK - 1), "counting")

        given = data.View(data.StructLayout(DESCRIPTOR.widths), word)
        plan = {name: given[name] for name in (*COPIED, "block_bits", "buffer_bits")}
        plan |= self._look_up_size(m, parts, given)
        plan |= _buffer_sizes(m, given)
        plan |= _start(m, given, plan, dividing)
        plan |= _row_step(m, given, plan, dividing)
        plan |= _rows(m, given, plan, counting, self.catalogue.number_bits)
        plan["is_void"] = _is_void(m, given, plan)
        names = (name for name, _ in source.payload.shape())
        m.d.comb += self.offer(**{name: resized(plan[name], PLAN_WIDTHS[name]) for name in names})
        return parts.finish()

    def _look_up_size(self, m: Module, parts: Schematic, given: Any) -> dict[str, Value]:
        """The fields of `NrSize`, which are all 0 for a size that the design lacks."""
        sizes, zs = self.catalogue.sizes, range(1 << len(given.z))
        found = (sizes.get((graph.number, z), NrSize(0, 0, 0)) for graph in BASE_GRAPHS for z in zs)
        records, pipe = Records(list(found)), Pipeline(m, Const(1))
        record = pipe.look_up(parts, "nr_sizes", records, Cat(given.z, given.is_base_graph_2))
        pipe.finish()
        return fields_of(records, record)


def _wide(m: Module, value: Value, name: str) -> Signal:
    return delayed(m, resized(value, WIDE), name)


def _buffer_sizes(m: Module, given: Any) -> dict[str, Value]:
    def blocks(counts: list[int], name: str) -> Signal:
        """Z times the count of the block's base graph, by additions, which need no multiplier."""
        terms = [[given.z << bit for bit in range(7) if count >> bit & 1] for count in counts]
        first, second = (sum(shifted[1:], shifted[0]) for shifted in terms)
        return _wide(m, Mux(given.is_base_graph_2, second, first), name)

    parity_start = blocks([graph.information - 2 for graph in BASE_GRAPHS], "parity_start")
    unpunctured = delayed(m, given.block_bits - (given.z << 1), "unpunctured_bits")
    filler_start = _wide(m, Mux(unpunctured[-1], 0, unpunctured), "filler_start")
    parity_bits = _wide(m, given.buffer_bits - parity_start, "parity_bits")
    crc_bits = Mux(given.has_crc, CRC24B.bits, 0)
    return {
        "whole_buffer": blocks([graph.buffer for graph in BASE_GRAPHS], "whole_buffer"),
        "parity_start": parity_start,
        "filler_start": filler_start,
        "filler_bits": _wide(m, parity_start - filler_start, "filler_bits"),
        "parity_bits": parity_bits,
        "ring_bits": _wide(m, filler_start + parity_bits, "ring_bits"),
        "message_bits": delayed(m, given.block_bits - crc_bits, "message_bits"),
        "modulation": delayed(
            m, Cat(given.bits_per_symbol == bits for bits in BITS_PER_SYMBOL), "modulation"
        ),
    }


def _start(m: Module, given: Any, plan: dict[str, Any], dividing: Value) -> dict[str, Value]:
    """k0 = floor(a·Ncb / N)·Z. The loop adds Ncb a times, and Z whenever the sum passes N."""
    version = Cat(given.redundancy_version, given.is_base_graph_2)
    factors = [start for graph in BASE_GRAPHS for start in graph.starts]
    left_out = _wide(m, plan["whole_buffer"] - given.buffer_bits, "left_out_bits")
    turns = register(range(max(factors) + 1), "start_turns")
    rest, start = register(WIDE, "start_rest"), register(WIDE, "k0")
    passed = named(m, rest - left_out, "rest_past_buffer")
    with m.If(~dividing):
        factor = look_up(factors, version, len(turns), "start_factor")
        m.d.sync += [turns.eq(factor), rest.eq(0), start.eq(0)]
    with m.Elif(turns != 0):
        m.d.sync += [
            turns.eq(turns - 1),
            rest.eq(Mux(passed[-1], rest + given.buffer_bits, passed)),
        ]
        with m.If(~passed[-1]):
            m.d.sync += start.eq(start + given.z)

    # A start among the filler bits moves on to the first parity bit.
    in_message = delayed(m, start < plan["filler_start"], "starts_in_message")
    in_parity = delayed(m, start >= plan["parity_start"], "starts_in_parity")
    elsewhere = Mux(in_message, start, plan["filler_start"])
    return {
        "ring_start": _wide(m, Mux(in_parity, start - plan["filler_bits"], elsewhere), "ring_start")
    }


def _row_step(m: Module, given: Any, plan: dict[str, Any], dividing: Value) -> dict[str, Value]:
    """(E / Qm) modulo the ring. Each bit of the first long division goes into the second."""
    # E, above a marker bit that reaches the top as E's last bit leaves.
    dividend = register(len(given.sent_bits) + 1, "dividend")
    spare_bits, step = register(3, "spare_bits"), register(WIDE, "row_step")
    quotient_bit, has_bit = register(1, "quotient_bit"), register(1, "has_quotient_bit")
    spare, doubled = Cat(dividend[-1], spare_bits), Cat(quotient_bit, step)
    less_symbol = named(m, spare - given.bits_per_symbol, "less_symbol")
    less_ring = named(m, doubled - plan["ring_bits"], "less_ring")
    goes_on = named(m, dividing & dividend[:-1].any(), "divides")
    m.d.sync += [has_bit.eq(goes_on), quotient_bit.eq(~less_symbol[-1])]
    with m.If(~dividing):
        m.d.sync += [dividend.eq(Cat(Const(1), given.sent_bits)), spare_bits.eq(0), step.eq(0)]
    with m.Else():
        with m.If(goes_on):
            m.d.sync += dividend.eq(dividend << 1)
            m.d.sync += spare_bits.eq(Mux(less_symbol[-1], spare, less_symbol))
        with m.If(has_bit):
            m.d.sync += step.eq(Mux(less_ring[-1], doubled, less_ring))
    return {"row_step": step, "spare_bits": spare_bits}


def _rows(
    m: Module, given: Any, plan: dict[str, Any], counting: Value, number_bits: int
) -> dict[str, Value]:
    """Count block rows until the code has every position that the transmission reaches."""
    with_filler = _wide(m, plan["ring_start"] + plan["filler_bits"], "start_with_filler")
    end = delayed(m, with_filler + given.sent_bits[:WIDE], "unwrapped_end")
    wraps = given.sent_bits[WIDE:].any() | (end > given.buffer_bits)
    reach = _wide(m, Mux(wraps, given.buffer_bits, end), "reach")
    rows, number = register(ROW_BITS, "rows"), register(number_bits, "code_number")
    # The positions that the code lacks, less one. The difference is negative once it lacks none.
    lacking = register(WIDE + 1, "lacking_bits")
    is_a_code = named(m, rows >= plan["fewest_rows"], "is_a_code")
    with m.If(~counting):
        m.d.sync += [rows.eq(0), number.eq(plan["first_number"])]
        m.d.sync += lacking.eq(reach + ~resized(plan["parity_start"], len(lacking)))
    with m.Elif(~(is_a_code & lacking[-1]) & (rows != plan["most_rows"])):
        m.d.sync += [
            rows.eq(rows + 1),
            number.eq(number + is_a_code),
            lacking.eq(lacking - given.z),
        ]
    return {"rows": rows, "code_number": number, "has_enough_rows": lacking[-1]}


def _is_void(m: Module, given: Any, plan: dict[str, Any]) -> Value:
    faults = {
        "size_is_unknown": plan["most_rows"] == 0,
        "rows_are_lacking": ~plan["has_enough_rows"],
        "modulation_is_unknown": plan["modulation"] == 0,
        "symbols_are_not_whole": (given.sent_bits == 0) | (plan["spare_bits"] != 0),
        "message_is_empty": plan["message_bits"] <= 0,
        "block_is_too_long": plan["filler_start"] > plan["parity_start"],
        "buffer_is_too_short": (given.buffer_bits < plan["parity_start"])
        | (plan["ring_bits"] == 0),
        "buffer_is_too_long": given.buffer_bits > plan["whole_buffer"],
    }
    return delayed(
        m, Cat(delayed(m, fault, name) for name, fault in faults.items()).any(), "is_void"
    )
