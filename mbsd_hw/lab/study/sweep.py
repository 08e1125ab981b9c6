"""Running a study: first the error rates, on which `--lanes auto` depends, and then the tools."""

import uuid
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import dataclass, replace
from typing import Any

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.design import Design
from mbsd_hw.errors import CheckFailed, InputError, warn
from mbsd_hw.files.cache import key_of, recall, remember
from mbsd_hw.flow.families import family_named
from mbsd_hw.flow.product import product_of
from mbsd_hw.flow.standard_cells import Liberty, timer_version
from mbsd_hw.flow.tools import tool_version
from mbsd_hw.lab.ber.batches import Experiment
from mbsd_hw.lab.ber.counts import CONFIDENCE
from mbsd_hw.lab.ber.display import showing
from mbsd_hw.lab.ber.measure import Limits, measure
from mbsd_hw.lab.ber.point import Point
from mbsd_hw.lab.executors import Pool
from mbsd_hw.lab.study.columns import printable
from mbsd_hw.lab.study.launch import launch, stop
from mbsd_hw.lab.study.rows import FORMAT_VERSION, Entry, Request, design_label, make_row
from mbsd_hw.lab.study.tasks import Route, StandardCells, Synthesis, Task
from mbsd_hw.lab.study.throughput import SAMPLE_FRAMES, Traffic, frame_clocks, keep_busy
from mbsd_hw.progress import say
from mbsd_hw.version import VERSION

SECONDS_BETWEEN_SIGNS_OF_LIFE = 60


@dataclass(frozen=True)
class Plan:
    """What to find out about every design."""

    families: Sequence[str]
    route: bool
    liberty: Liberty | None
    limits: Limits
    seed: int
    # Bytes that the tools may take together; None for what the machine has free.
    memory: int | None = None
    route_seeds: int = 1

    def tasks(self, design: BaseDesign, family: str) -> list[Task]:
        tasks: list[Task] = [Synthesis(design, family)]
        if self.route and family_named(family).router:
            tasks += [Route(design, family, seed + 1) for seed in range(self.route_seeds)]
        if self.liberty:
            tasks.append(StandardCells(design, self.liberty))
        return tasks


def prepare(requests: Sequence[Request]) -> list[Entry]:
    """Make the designs. An impossible design keeps its row, unless all are impossible."""
    entries = [Entry(request) for request in requests]
    for entry in entries:
        try:
            entry.design = entry.request.created()
        except InputError as error:
            entry.errors.append(str(error))
    if not any(entry.design for entry in entries):
        raise InputError(entries[0].errors[0])
    for entry in entries:
        judged = entry.selected if isinstance(entry.design, Design) else entry.design
        concerns = product_of(judged).concerns() if judged else []
        for text in [*concerns, *(f"{entry.request.code.name}: {e}" for e in entry.errors)]:
            warn(text)
    return entries


def run_study(entries: Sequence[Entry], plan: Plan, pool: Pool, command: str) -> dict[str, Any]:
    """The JSON object of a study. Every other form is made from it."""
    _measure_all(entries, plan, pool)
    channels = list(dict.fromkeys(e.request.channel for e in entries if e.request.channel))
    # `--lanes 1,auto` may have come to the same design twice.
    unique = {(e.request.code.name, e.design or id(e)): e for e in entries}.values()
    work = [
        (entry, family, plan.tasks(entry.design, family) if entry.design else [])
        for entry in unique
        for family in plan.families
    ]
    tasks = list(dict.fromkeys(task for *_, own in work for task in own))
    figures = _run_tasks(tasks, plan, pool)
    tools = [*map(tool_version, dict.fromkeys(tool for task in tasks for tool in task.tools))]
    if plan.liberty and (timer := timer_version()):
        tools.append(timer)
    return {
        "format_version": FORMAT_VERSION,
        "version": VERSION,
        "command": command,
        "tools": tools,
        "liberty": plan.liberty and plan.liberty.name,
        "ebn0": next((one.level for one in channels if one.parameter == "ebn0"), None),
        "channel": "; ".join(channel.title for channel in channels) or None,
        "seed": plan.seed,
        "limits": plan.limits._asdict(),
        "confidence": CONFIDENCE,
        "rows": [
            make_row(entry, family, [(task.job, figures[task]) for task in own])
            for entry, family, own in work
        ],
    }


def _measure_all(entries: Sequence[Entry], plan: Plan, pool: Pool) -> None:
    # The ports change no frame's result, so designs that differ only there share one measurement.
    sharing: dict[Experiment, list[Entry]] = {}
    for entry in entries:
        if entry.design and entry.request.channel:
            core = replace(entry.selected, lanes=1, overlap=False)
            sharing.setdefault(Experiment(core, entry.request.channel, plan.seed), []).append(entry)
    for number, (trial, group) in enumerate(sharing.items(), 1):
        assert isinstance(trial.decoder, Design)
        title = f"[{number}/{len(sharing)}] {_title(trial.decoder)}, {trial.channel}"
        try:
            point, traffic = _measure(trial, plan.limits, pool, title)
        except (InputError, CheckFailed) as error:
            for entry in group:
                entry.errors.append(f"error rate: {error}")
            continue
        for entry in group:
            entry.point, entry.traffic = point, traffic
            if isinstance(entry.design, Design) and entry.request.settings.get("lanes") == "auto":
                ports = keep_busy(entry.selected, traffic, entry.request.settings.get("overlap"))
                entry.design = replace(entry.design, lanes=ports.lanes, overlap=ports.overlap)


def _measure(trial: Experiment, limits: Limits, pool: Pool, title: str) -> tuple[Point, Traffic]:
    with showing(title, limits) as show:
        settings: dict[str, Any] = {**limits._asdict(), "seed": trial.seed}
        point = measure(trial.decoder, trial.channel, pool=pool, on_progress=show, **settings)
        frames = min(point.counts.frames, SAMPLE_FRAMES)
        key = key_of("frame clocks", trial.digest, frames)
        if (sample := recall("study", key)) is None:
            sample = pool.executor.submit(frame_clocks, trial, frames).result()
            remember("study", key, sample)
    return point, Traffic(point.counts.clocks / point.counts.frames, sample)


def _run_tasks(tasks: list[Task], plan: Plan, pool: Pool) -> dict[Task, dict[str, Any]]:
    keys = {task: task.key() for task in tasks}
    figures = {task: saved for task in tasks if (saved := recall("study", keys[task])) is not None}
    if figures:
        say(f"{len(figures)} of {len(tasks)} tool runs are in the cache")
    # The longest first, so that no core is left with a large route at the end.
    waiting = sorted(
        (task for task in tasks if task not in figures),
        key=lambda task: (not isinstance(task, Route), -task.memory),
    )
    study = uuid.uuid4().hex
    try:
        running = {
            pool.executor.submit(launch, task, _title(task.design), study, plan.memory): task
            for task in waiting
        }
        while running:
            done, _ = wait(running, SECONDS_BETWEEN_SIGNS_OF_LIFE, FIRST_COMPLETED)
            if not done:
                say(f"[{len(figures)}/{len(tasks)}] the tools are still running")
            for future in done:
                task = running.pop(future)
                key, figures[task] = future.result()
                outcome = printable(figures[task].get("error", "done"))
                say(f"[{len(figures)}/{len(tasks)}] {_title(task.design)}: {task.job}: {outcome}")
                if "error" in figures[task]:
                    continue
                if key == keys[task]:
                    remember("study", key, figures[task])
                else:
                    warn("a worker has another version of mbsd_hw or of a tool; install the same")
    finally:
        stop(study)
    return figures


def _title(design: BaseDesign) -> str:
    codes = f"{len(design.codes)} codes" if design.codes else design.code.name
    lanes = f" lanes={design.lanes}" if design.lanes > 1 else ""
    overlap = " overlap" if design.settings().get("overlap") else ""
    return printable(f"{codes}, {design_label(design)}{lanes}{overlap}")
