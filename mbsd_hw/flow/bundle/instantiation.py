"""A top as a Verilog instance, for the datasheet and the testbench."""

from mbsd_hw.flow.cosim.tops import TopBench


def instantiation(top: TopBench) -> str:
    """An instance of a top, with each pin on a wire of the same name."""
    clock, reset = top.part.clock_name, top.part.reset_name
    remarks = {clock: "in", reset: f"in, active {'low' if top.part.reset_active_low else 'high'}"}
    for pin, port in top.ports.items():
        direction = port.flow.name.lower()
        remarks[pin] = f"{direction} [{port.shape - 1}:0]" if port.shape > 1 else direction
    connections = [f".{pin}({pin})," for pin in remarks]
    connections[-1] = connections[-1].rstrip(",")
    lines = (f"  {c:<31} // {r}" for c, r in zip(connections, remarks.values(), strict=True))
    return "\n".join([f"{top.module} u_{top.module} (", *lines, ");"])
