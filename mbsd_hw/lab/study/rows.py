"""A study's results: one row for each design and family, with the same keys in every row."""

from dataclasses import dataclass, field, replace
from typing import Any

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design
from mbsd_hw.design.encoder import EncoderDesign
from mbsd_hw.design.window import WindowDesign
from mbsd_hw.flow.size import memory_bits
from mbsd_hw.lab.ber.channels import Channel
from mbsd_hw.lab.ber.point import Point, label
from mbsd_hw.lab.study.throughput import Traffic

FORMAT_VERSION = 1
# The `arch` of an encoder's request and row.
ENCODER = EncoderDesign.product

Row = dict[str, Any]

_FROM_POINT = (
    *("ebn0", "frames", "frame_errors", "undetected_errors", "bit_errors"),
    *("fer", "fer_low", "fer_high", "ber", "mean_clocks"),
)
_OF_CHANNEL = (
    "axis",
    "esn0",
    "noise_factor",
    "modulation",
    "fading",
    "filler",
    "rate_match",
    "buffer",
)
_OF_ROUNDS = ("rounds", "failures_per_round", "failures_per_round_high", "clocks_per_round")
KEYS = (
    *("code", "n", "information_bits", "edges", "decoder", "arch", "k", "options", "nds"),
    *("lanes", "overlap", "family", "error"),
    *("luts", "synthesis_luts", "ffs", "luts_by_role", "ffs_by_role", "wires", "logic_depth"),
    *("device", "fmax_mhz", "path_from", "path_to", "path_logic_ns", "path_routing_ns"),
    *_FROM_POINT,
    *("clock_limit", "frame_period", "bits_per_clock", "bits_per_clock_per_lut"),
    *("mbps", "mbps_per_lut", "cells", "cell_area", "cell_fmax_mhz_estimate"),
    *("routes", "fmax_mhz_low", "fmax_mhz_high"),
    *("block_rams", "lut_rams", "memory_bits", "clocks_per_iteration", "codes", "priors"),
    *("latency_clocks", "latency_us", "channel", *_OF_CHANNEL),
    *_OF_ROUNDS,
)


@dataclass(frozen=True)
class Request:
    """A design as it was asked for, which may be impossible. `lanes` may be "auto".

    With `codes`, the hardware holds them all, and `code` is the one that it decodes.
    """

    code: Code
    arch: str
    settings: dict[str, Any]
    codes: CodeSet | None = None
    # None for a study without error rates.
    channel: Channel | None = None

    def created(self) -> BaseDesign:
        settings = self.settings | ({"lanes": 1} if self.settings.get("lanes") == "auto" else {})
        return Design.create(
            self.codes or self.code, self.arch, encoder=self.arch == ENCODER, **settings
        )


@dataclass
class Entry:
    """What is known so far of one request."""

    request: Request
    design: BaseDesign | None = None
    point: Point | None = None
    traffic: Traffic | None = None
    errors: list[str] = field(default_factory=list)

    @property
    def selected(self) -> Design:
        """The decoder, for the request's code alone."""
        assert isinstance(self.design, Design)
        return self.design.select(self.request.code.name) if self.design.codes else self.design

    @property
    def decoder(self) -> str:
        if self.design:
            several = f" codes={len(self.design.codes)}" if self.design.codes else ""
            return design_label(self.design) + several
        given = self.request.settings.items()
        return " ".join([self.request.arch, *(f"{k}={v}" for k, v in given if k != "lanes")])


def design_label(design: BaseDesign) -> str:
    """The architecture or method, and the options that tell designs apart, but for the ports."""
    if isinstance(design, Design):
        return label(replace(design, codes=None))
    method, parallel = (design.settings()[key] for key in ("method", "parallel"))
    return method if parallel is None else f"{method} parallel={parallel}"


def make_row(entry: Entry, family: str, results: list[tuple[str, dict[str, Any]]]) -> Row:
    """An entry's row, from each task's job and figures. Later `results` overrule earlier ones."""
    code, design = entry.request.code, entry.design
    row: Row = dict.fromkeys(KEYS)
    row |= {"code": code.name, "n": code.n, "edges": code.edges, "family": family}
    row |= {"codes": len(entry.request.codes or [code]), "priors": bool(code.priors)}
    row["information_bits"] = None if code.priors else code.information_bits
    row |= {"decoder": entry.decoder, "arch": entry.request.arch}
    errors = list(entry.errors)
    for job, figures in results:
        row |= {key: figures[key] for key in KEYS if key in figures}
        if "error" in figures:
            errors.append(f"{job}: {figures['error']}")
    row |= _median_route([figures for _, figures in results if "fmax_mhz" in figures])
    row["error"] = "; ".join(errors) or None
    if design is None:
        lanes = entry.request.settings.get("lanes")
        return row | {"lanes": lanes if isinstance(lanes, int) else None}

    row |= {"lanes": design.lanes, "memory_bits": memory_bits(design)}
    row |= _of_encoder(design, code) if isinstance(design, EncoderDesign) else _of_decoder(entry)
    if row["fmax_mhz"] and row["bits_per_clock"] is not None:
        row["mbps"] = row["bits_per_clock"] * row["fmax_mhz"]
    if row["fmax_mhz"] and row["latency_clocks"]:
        row["latency_us"] = row["latency_clocks"] / row["fmax_mhz"]
    for key in "bits_per_clock", "mbps":
        if row[key] and row["luts"]:
            row[f"{key}_per_lut"] = row[key] / row["luts"]
    return row


def _of_encoder(design: EncoderDesign, code: Code) -> Row:
    """An encoder's own keys of a row. Its throughput counts the bits that it sends."""
    period = design.clocks_per_frame(code.name if design.codes else None)
    chosen = {"method": design.method, "parallel": design.parallel}
    return {"options": chosen, "frame_period": period, "bits_per_clock": len(code.sent) / period}


def _of_decoder(entry: Entry) -> Row:
    design, code, engine = entry.design, entry.request.code, entry.selected.engine
    assert isinstance(design, Design)
    row: Row = {"k": design.options.get("k"), "options": design.options, "nds": design.nds}
    if design.rounds:
        row |= {"n": design.code.n, "edges": design.code.edges}
    row |= {"overlap": design.overlap, "wires": design.engine.graph_wires}
    row |= {"clock_limit": engine.clock_limit, "clocks_per_iteration": engine.clocks_per_iteration}
    if entry.point and entry.traffic:
        measured, channel = entry.point.to_dict(), entry.point.channel
        row |= {key: measured[key] for key in (*_FROM_POINT, *_OF_CHANNEL, *_OF_ROUNDS)}
        row["channel"] = channel.title
        row["frame_period"] = entry.traffic.period(entry.selected)
        row["latency_clocks"] = entry.traffic.mean_clocks + engine.latency(0)
        bits = code.m if code.priors else channel.message_bits(code)
        if isinstance(design, WindowDesign):
            # An experiment is decoded while it comes, so it has no latency like a frame's.
            bits, row["latency_clocks"] = (design.model.rounds + 1) * design.model.round_size, None
        row["bits_per_clock"] = bits / row["frame_period"]
    return row


def _median_route(routes: list[dict[str, Any]]) -> Row:
    """The route with the median clock, or the slower of the middle two, with the clocks' range."""
    if not routes:
        return {}
    routes = sorted(routes, key=lambda route: route["fmax_mhz"])
    spread = {"fmax_mhz_low": routes[0]["fmax_mhz"], "fmax_mhz_high": routes[-1]["fmax_mhz"]}
    median = routes[(len(routes) - 1) // 2]
    return {key: median[key] for key in KEYS if key in median} | spread | {"routes": len(routes)}
