"""Each family's block RAMs, as memory ports.

A word that is read in the clock in which it is written gives its old value. The gateware leaves
that case undefined, and does not depend on it.
"""

from collections.abc import Callable, Iterator, Sequence
from operator import and_, not_

from mbsd_hw.flow.netlist.cell import Cell
from mbsd_hw.flow.netlist.circuit import HIGH, LOW, DataPin, select

# By an iCE40 port's mode: which of the 16 data pins it uses.
ICE40_DATA_PINS = (range(16), range(0, 16, 2), range(1, 16, 4), range(3, 16, 8))
# The address bits of a block RAM of 18 kbit. They count single data bits, without parity bits.
ADDRESS_BITS = 14


def _ice40(cell: Cell) -> None:
    """An iCE40 block RAM: 256 rows of 16 bits.

    In a narrow mode, top address bits choose within a row.
    """
    circuit = cell.circuit
    rows = (cell.bits(f"INIT_{index:X}", 256) for index in range(16))
    first = circuit.add_memory([bit for row in rows for bit in row])
    for side, mode in ("R", cell.number("READ_MODE")), ("W", cell.number("WRITE_MODE")):
        enable = circuit.add_gate(and_, (cell.pin(f"{side}E"), cell.pin(f"{side}CLKE", HIGH)))
        steps = [*(16 << bit for bit in range(8)), *(1 << bit for bit in range(mode))]
        address = list(zip(cell.bus(f"{side}ADDR", len(steps)), steps, strict=True))
        data = cell.bus(f"{side}DATA", 16)
        pins = [
            DataPin(data[pin], first + (index << mode))
            for index, pin in enumerate(ICE40_DATA_PINS[mode])
        ]
        if side == "R":
            circuit.add_read_port(enable, address, pins)
            continue
        if mode == 0:
            unmasked = [circuit.add_gate(not_, [mask]) for mask in cell.bus("MASK", 16)]
            pins = [pin._replace(enable=net) for pin, net in zip(pins, unmasked, strict=True)]
        circuit.add_write_port(enable, address, pins)


class _ByteRam:
    """A block RAM of the other three families: bytes of data, each with a parity bit or without.

    A port's `word` is its pins, with each byte's parity bit after that byte. A port of fewer than
    8 bits does not reach the parity bits.
    """

    def __init__(self, cell: Cell, contents: Sequence[int], has_parity: bool = True) -> None:
        self.circuit, self.has_parity = cell.circuit, has_parity
        self.firsts = [self.circuit.add_memory(bits) for bits in self._split(contents)]

    def read(self, enable: int, address: Sequence[int], word: Sequence[int]) -> None:
        for steps, pins in self._ports(address, word, [HIGH] * 8):
            self.circuit.add_read_port(enable, steps, pins)

    def write(
        self, enable: int, address: Sequence[int], word: Sequence[int], bytes_on: Sequence[int]
    ) -> None:
        """Add a write port. `bytes_on` has a write enable for each byte of the word."""
        for steps, pins in self._ports(address, word, bytes_on):
            self.circuit.add_write_port(enable, steps, pins)

    def _split(self, word: Sequence[int]) -> tuple[list[int], list[int]]:
        """The data bits, and the parity bits."""
        if not self.has_parity:
            return list(word), []
        return [bit for place, bit in enumerate(word) if place % 9 < 8], list(word[8::9])

    def _ports(
        self, address: Sequence[int], word: Sequence[int], bytes_on: Sequence[int]
    ) -> Iterator[tuple[list[tuple[int, int]], list[DataPin]]]:
        """The address and pins of a port for the data, and of another for the parity bits."""
        data, parity = self._split(word)
        word_address = address[len(data).bit_length() - 1 :]
        for nets, first, per_byte in zip((data, parity), self.firsts, (8, 1), strict=True):
            if nets:
                steps = [(net, len(nets) << bit) for bit, net in enumerate(word_address)]
                pins = [
                    DataPin(net, first + bit, bytes_on[bit // per_byte])
                    for bit, net in enumerate(nets)
                ]
                yield steps, pins


def _byte_enables(address: list[int], width: int) -> list[int]:
    """The bytes' write enables, which on ECP5 and Gowin are a wide port's lowest address pins."""
    return address if width >= 16 else [HIGH]


def _ecp5(cell: Cell) -> None:
    """An ECP5 block RAM has two ports.

    At a width of 36, A writes and B reads, on the pins of both.
    """
    cell.require_usual(REGMODE_A="NOREG", REGMODE_B="NOREG", CSDECODE_A="0b000", CSDECODE_B="0b000")
    cell.require_low("RSTA", "RSTB", *(f"CS{side}{bit}" for side in "AB" for bit in range(3)))
    # Each parameter holds 16 words of 18 bits, 20 bits apart.
    rows = (cell.bits(f"INITVAL_{index:02X}", 320) for index in range(64))
    ram = _ByteRam(cell, [bit for row in rows for at, bit in enumerate(row) if at % 20 < 18])
    widths = {side: cell.number(f"DATA_WIDTH_{side}", 18) for side in "AB"}
    both_ways = 36 not in widths.values()

    def word(bus: str, side: str) -> list[int]:
        if widths[side] == 36:
            return cell.bus(f"{bus}A", 18) + cell.bus(f"{bus}B", 18)
        return cell.bus(bus + side, widths[side])

    for side, width in widths.items():
        address, enable = cell.bus(f"AD{side}", ADDRESS_BITS), cell.pin(f"CE{side}")
        if both_ways or side == "B":
            ram.read(enable, address, word("DO", side))
        if both_ways or side == "A":
            writes = cell.circuit.add_gate(and_, (enable, cell.pin(f"WE{side}")))
            ram.write(writes, address, word("DI", side), _byte_enables(address, width))


def _gowin(cell: Cell) -> None:
    """A Gowin block RAM: SP has one port, DP has two, and SDP a write port and a read port."""
    has_parity = "X9" in cell.kind
    rows = (cell.bits(f"INIT_RAM_{index:02X}", 288 if has_parity else 256) for index in range(64))
    ram = _ByteRam(cell, [bit for row in rows for bit in row], has_parity)
    cell.require_low("RESET", "RESETA", "RESETB", "BLKSEL", "BLKSELA", "BLKSELB")
    pipelined = any(cell.number(f"READ_MODE{port}") for port in ("", "0", "1"))
    cell.require(not pipelined, "an output register")

    widths = {"": "BIT_WIDTH"}
    if not cell.kind.startswith("SP"):
        widths = {"A": "BIT_WIDTH_0", "B": "BIT_WIDTH_1"}
    both_ways = not cell.kind.startswith("SDP")
    for side, parameter in widths.items():
        address, enable = cell.bus(f"AD{side}", ADDRESS_BITS), cell.pin(f"CE{side}")
        width, suffix = cell.number(parameter), side if both_ways else ""
        if both_ways or side == "B":
            ram.read(enable, address, cell.bus(f"DO{suffix}", width))
        if both_ways or side == "A":
            writes = cell.circuit.add_gate(and_, (enable, cell.pin(f"WRE{side}", HIGH)))
            word = cell.bus(f"DI{suffix}", width)
            ram.write(writes, address, word, _byte_enables(address, width))


def _xilinx(cell: Cell) -> None:
    """A Xilinx block RAM: two ports, with parity pins. The widest word takes the pins of both."""
    cell.require_low("RSTRAMARSTRAM", "RSTRAMB")
    cell.require(not cell.number("DOA_REG") | cell.number("DOB_REG"), "an output register")
    halves = 2 if cell.kind == "RAMB36E1" else 1
    data = [bit for row in range(64 * halves) for bit in cell.bits(f"INIT_{row:02X}", 256)]
    parity = [bit for row in range(8 * halves) for bit in cell.bits(f"INITP_{row:02X}", 256)]
    ram = _ByteRam(cell, _with_parity(data, parity))

    def word(bus: str, side: str, width: int) -> list[int]:
        if width == 36 * halves:
            return word(bus, "A", width // 2) + word(bus, "B", width // 2)
        parity = cell.bus(f"{bus}P{side}{bus}P", 2 * halves)
        return _with_parity(cell.bus(f"{bus}{side}{bus}", 16 * halves), parity)[:width]

    ports = ("A", "ADDRARDADDR", "ENARDEN", "WEA"), ("B", "ADDRBWRADDR", "ENBWREN", "WEBWE")
    for side, address_pin, enable_pin, write_pin in ports:
        address, enable = cell.bus(address_pin, ADDRESS_BITS + halves - 1), cell.pin(enable_pin)
        in_cascade = cell.text(f"RAM_EXTENSION_{side}", "NONE") != "NONE"
        if width := cell.number(f"READ_WIDTH_{side}"):
            outputs = word("DO", side, width)
            if in_cascade:
                outputs = [_cascaded(cell, side, cell.bus(address_pin, 16)[15], enable, *outputs)]
            ram.read(enable, address, outputs)
        if width := cell.number(f"WRITE_WIDTH_{side}"):
            cell.require(not in_cascade, "a cascade that is written")
            ram.write(enable, address, word("DI", side, width), cell.bus(write_pin, 8))


def _cascaded(cell: Cell, side: str, upper_half: int, enable: int, output: int) -> int:
    """Two RAMs make one of 65,536 words of one bit. Gives the net for this RAM's own bit."""
    if cell.text(f"RAM_EXTENSION_{side}", "") == "LOWER":
        return cell.pin(f"CASCADEOUT{side}")
    circuit = cell.circuit
    own, was_upper = circuit.new_net(), circuit.new_net()
    circuit.add_flip_flop(was_upper, upper_half, enable, LOW, 0, 0)
    circuit.add_gate(select, (cell.pin(f"CASCADEIN{side}"), own, was_upper), output)
    return own


def _with_parity(data: list[int], parity: list[int]) -> list[int]:
    return [bit for at, ninth in enumerate(parity) for bit in (*data[8 * at : 8 * at + 8], ninth)]


BLOCK_RAMS: dict[str, dict[str, Callable[[Cell], object]]] = {
    "ice40": {"SB_RAM40_4K": _ice40},
    "ecp5": {"DP16KD": _ecp5},
    "gowin": {"SP|SPX9|S?DP(X9)?B": _gowin},
    "xilinx": {"RAMB(18|36)E1": _xilinx},
}
