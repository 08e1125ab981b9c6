"""The datasheet's section on a design's speed at its pins."""

from mbsd_hw.flow.bundle.markdown import table
from mbsd_hw.flow.bundle.measured import SPEED, Results, stated_clock
from mbsd_hw.flow.command import flags_text
from mbsd_hw.flow.pace import Frames, Pace, speed_text


def speed(pace: Pace, results: Results) -> str:
    mhz, origin = stated_clock(results)
    periods = {title: pace.period(frames) for title, frames in pace.cases().items()}
    faster = pace.with_faster_ports(pace.typical)
    advice = _port_advice(faster, pace.typical, mhz) if faster else ""
    match results.get(SPEED):
        case {"ebn0": int(ebn0) | float(ebn0), "mean_clocks_per_frame": float(period)} if (
            period > 0
        ):
            periods[f"The mean at Eb/N0 = {ebn0:g} dB, on the model"] = period
            # The measured frames overrule the typical ones.
            flags = results[SPEED].get("faster_ports")
            limit = f"**At {ebn0:g} dB the ports are the limit.** `{flags}` would lift it."
            advice = limit if flags else ""
    rows = [
        (title, f"{period:,.1f}".removesuffix(".0"), speed_text(pace.bits * mhz / period))
        for title, period in periods.items()
    ]
    frame = pace.frame_name
    whose = f"A {frame} of the longest code" if pace.design.codes else f"A {frame}"
    paragraphs = [
        f"{whose} has {pace.bits:,} {pace.bits_name}. These are their rates at the pins, with "
        f"frames sent back to back and `m_axis_tready` high. {origin}",
        table(
            [f"{frame.title()}s", f"Clocks from {frame} to {frame}", f"Mb/s at {mhz:g} MHz"], rows
        ),
        advice,
    ]
    return "\n\n".join(filter(None, paragraphs))


def _port_advice(faster: Pace, frames: Frames, mhz: float) -> str:
    return (
        f"**The ports are the limit.** With `{flags_text(faster.port_options())}` the last row "
        f"would be {speed_text(faster.mbps(frames, mhz))} Mb/s."
    )
