"""The attributes from which Vivado's block designs learn a top's clock, reset and streams.

Their form is that of AMD's UG994, under "List of Supported X_ Attributes".
"""

from collections.abc import Collection

from mbsd_hw.gateware.parts import Part


def interface_attributes(top: Part, stream_ports: Collection[str]) -> dict[str, dict[str, str]]:
    """The Verilog attributes of a top's ports, by port name.

    The clock gets no FREQ_HZ, so that it takes the frequency of whatever drives it.
    """
    clock, reset = top.clock_name, top.reset_name
    streams = ":".join(dict.fromkeys(port.rpartition("_")[0] for port in stream_ports))
    attributes = {
        clock: {
            "X_INTERFACE_INFO": f"xilinx.com:signal:clock:1.0 {clock} CLK",
            "X_INTERFACE_PARAMETER": f"ASSOCIATED_BUSIF {streams}, ASSOCIATED_RESET {reset}",
        },
        reset: {
            "X_INTERFACE_INFO": f"xilinx.com:signal:reset:1.0 {reset} RST",
            "X_INTERFACE_PARAMETER": f"POLARITY ACTIVE_{'LOW' if top.reset_active_low else 'HIGH'}",
        },
    }
    for port in stream_ports:
        stream, _, signal = port.rpartition("_")
        info = f"xilinx.com:interface:axis:1.0 {stream} {signal.upper()}"
        attributes[port] = {"X_INTERFACE_INFO": info}
    return attributes
