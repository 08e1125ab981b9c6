"""A constant table as a Verilog function.

The rows are listed from the top bits of a constant down, so the inverted index selects one. That
inversion also keeps Yosys, which takes any table for a ROM, from copying the index's registers into
it. With a plain `case`, a half-stochastic variable node has twice the flip-flops.
"""

from itertools import groupby

from mbsd_hw.gateware.logic import Table

ARGUMENT, ROWS = "index", "ROWS"


def function_lines(name: str, table: Table) -> list[str]:
    """One line for each run of equal rows, in decimal, with their indices beside it."""
    width, count = table.width, len(table.entries)
    first_negative = count // 2 if table.signed_index else count
    indices = [row - count * (row >= first_negative) for row in range(count)]
    runs = []
    for (entry, _), group in groupby(indices, lambda row: (table.entries[row], row < 0)):
        first, *rest = group
        value = f"{'-' if entry < 0 else ''}{width}'d{abs(entry) % (1 << width)}"
        if rest:
            runs.append((f"{{{len(rest) + 1}{{{value}}}}},", f"{first} to {rest[-1]}"))
        else:
            runs.append((f"{value},", str(first)))
    runs[-1] = runs[-1][0].rstrip(","), runs[-1][1]
    column = max(len(value) for value, _ in runs)
    selection = f"{width} * {{~{ARGUMENT}}} +: {width}" if width > 1 else f"~{ARGUMENT}"
    return [
        f"function automatic [{width - 1}:0] {name}(input [{table.index_bits - 1}:0] {ARGUMENT});",
        f"  localparam [{count * width - 1}:0] {ROWS} = {{",
        *(f"    {value:<{column}}  // {ARGUMENT} {rows}" for value, rows in runs),
        "  };",
        f"  {name} = {ROWS}[{selection}];",
        "endfunction",
    ]
