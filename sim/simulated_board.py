"""A simulated board behind a pseudo-terminal, which the real host code opens as its serial port."""

import json
import os
import select
import socket
import threading
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from mbsd_hw.board.host import longest_clocks
from mbsd_hw.board.pins import pins_of
from mbsd_hw.board.protocol import END
from mbsd_hw.board.top import RESET_BITS, board_verilog, top_name
from mbsd_hw.flow.cosim.simulators import compile_simulation
from mbsd_hw.flow.verilog import emit_verilog


class Unplugged(Exception):
    """Raised by a fault to take the serial port away. The board comes back at another port."""


@dataclass
class Direction:
    """One direction of the cable. Each function in `faults` changes one packet, in turn."""

    faults: deque = field(default_factory=deque)
    _pending: bytes = b""

    def carry(self, data):
        self._pending += data
        passed = b""
        while self.faults:
            end = self._pending.find(END, 1)
            if end < 0:
                return passed
            packet, self._pending = self._pending[: end + 1], self._pending[end + 1 :]
            passed += self.faults.popleft()(packet)
        passed, self._pending = passed + self._pending, b""
        return passed


@dataclass
class SimulatedBoard:
    port: str
    led_pass: bool
    led_fail: bool
    folder: Path
    to_board: Direction = field(default_factory=Direction)
    to_host: Direction = field(default_factory=Direction)

    def reset(self):
        """Reset the board when the next bytes arrive."""
        (self.folder / "reset").touch()


@contextmanager
def simulated_board(design, target, folder, *, rate=1.0, verilog=None, simulator=None, seed=1):
    """Power a board up, and give it once its self-test is over.

    `rate` is the host's baud rate over the board's. `verilog` replaces the generated modules.
    """
    pins = {pin.port: pin for pin in pins_of(target.board)}
    verilog = verilog or emit_verilog(design) + board_verilog(design, target)
    simulation = compile_simulation(verilog, top_name(design, target), [*pins, "age"], simulator)
    frame_clocks = 2**RESET_BITS + longest_clocks(design) + 6 * design.code.n + 200
    # A PLL's model takes a while to lock.
    frame_clocks += 600 if target.pll else 0
    job = {
        "oscillations_per_bit": target.oscillator_mhz * 1e6 / target.baud,
        "oscillations_per_frame": target.divider * (frame_clocks + 30 * target.clocks_per_bit),
        "rate": rate,
        "active_low": {led: pins[led].active_low for led in ("led_pass", "led_fail")},
    }
    serving = Future()

    def on_line(line):
        if line.startswith("serving:"):
            serving.set_result(json.loads(line.removeprefix("serving:")))

    with ThreadPoolExecutor(1) as pool:
        env = {"BOARD_JOB": json.dumps(job)}
        run = pool.submit(
            simulation.run, "sim.board_bench", folder, env, seed=seed, on_line=on_line
        )
        wait([run, serving], return_when="FIRST_COMPLETED")
        if not serving.done():
            run.result()
        state = serving.result(0)
        with socket.create_connection(("127.0.0.1", state.pop("port"))) as connection:
            with _cable(connection, state | {"folder": folder}) as board:
                yield board
        run.result()


@contextmanager
def _cable(connection, state):
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    # The port's end stays open here too, so that the cable outlasts each command that uses it.
    near, far = _terminal()
    board = SimulatedBoard(os.ttyname(far), **state)
    over = threading.Event()

    def relay():
        nonlocal near, far
        while not over.is_set():
            ready, _, _ = select.select([near, connection], [], [], 0.05)
            try:
                if near in ready:
                    connection.sendall(board.to_board.carry(os.read(near, 4096)))
                if connection in ready:
                    if not (data := connection.recv(4096)):
                        return
                    os.write(near, board.to_host.carry(data))
            except Unplugged:
                gone, (near, far) = (near, far), _terminal()
                board.port = os.ttyname(far)
                for end in gone:
                    os.close(end)

    thread = threading.Thread(target=relay)
    thread.start()
    try:
        yield board
    finally:
        over.set()
        thread.join()
        os.close(near)
        os.close(far)


def _terminal():
    import tty

    near, far = os.openpty()
    tty.setraw(far)
    return near, far
