"""A board's top module, with its UART on a loopback socket. `simulated_board.py` starts it.

The bench's UART runs at its own rate, which may differ from the board's. The bench meets the design
only at the pins.
"""

import json
import os
import select
import socket
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import Timer
from cocotbext.uart import UartSink, UartSource

JOB = json.loads(os.environ["BOARD_JOB"])
# The oscillator's true period does not matter, only its ratio to a bit's.
PERIOD_NS = 100
BIT_NS = round(PERIOD_NS * JOB["oscillations_per_bit"])
FRAME_NS = PERIOD_NS * JOB["oscillations_per_frame"]
STEP_NS = 10 * BIT_NS
RESET = Path("reset")


def lit(dut, led):
    return int(getattr(dut, led).value) != JOB["active_low"][led]


@cocotb.test()
async def serve(dut):
    baud = 1e9 / BIT_NS * JOB["rate"]
    source = UartSource(dut.uart_rx, baud)
    Clock(dut.clk, PERIOD_NS, "ns", impl="gpi").start(start_high=False)
    await Timer(PERIOD_NS // 4, "ns")
    sink = UartSink(dut.uart_tx, baud)
    for uart in source, sink:
        uart.log.setLevel("WARNING")

    assert lit(dut, "led_fail") and not lit(dut, "led_pass"), "nothing has passed at power-up"
    for _ in range(0, FRAME_NS, STEP_NS):
        await Timer(STEP_NS, "ns")
        if lit(dut, "led_pass"):
            break
    assert sink.empty(), "the board spoke before it was asked"
    leds = {led: lit(dut, led) for led in JOB["active_low"]}

    with socket.create_server(("127.0.0.1", 0)) as server:
        print("serving:", json.dumps({"port": server.getsockname()[1], **leds}), flush=True)
        server.settimeout(60)
        connection, _ = server.accept()
    with connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        await bridge(dut, connection, source, sink)
    assert leds == {led: lit(dut, led) for led in leds}, "the LEDs keep the self-test's result"


async def bridge(dut, connection, source, sink):
    """Carry bytes both ways until the connection closes. Time stands still on an idle board.

    A file named `RESET` resets the board as the next bytes come.
    """
    quiet_ns = FRAME_NS
    while True:
        if select.select([connection], [], [], None if quiet_ns >= FRAME_NS else 0)[0]:
            try:
                data = connection.recv(4096)
            except ConnectionError:
                return
            if not data:
                return
            if RESET.exists():
                RESET.unlink()
                dut.age.value = 0
            source.write_nowait(data)
        await Timer(STEP_NS, "ns")
        quiet_ns = quiet_ns + STEP_NS if source.idle() and sink.empty() else 0
        if not sink.empty():
            try:
                connection.sendall(sink.read_nowait())
            except ConnectionError:
                return
