"""A build's folder: the Verilog, what comes with it, and the results measured on it so far."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from mbsd_hw.design.base import BaseDesign
from mbsd_hw.design.products import load_design
from mbsd_hw.errors import InputError, warn
from mbsd_hw.flow.bundle.datasheet import datasheet
from mbsd_hw.flow.bundle.folder import publish, recover, require_writable
from mbsd_hw.flow.bundle.measured import Results
from mbsd_hw.flow.bundle.packaging import core_file, lint_waivers
from mbsd_hw.flow.bundle.testbench import testbench_files

RESULTS = "results.json"
RESULTS_VERSION = 1
Files = Mapping[str, str | bytes]


@dataclass(frozen=True)
class Bundle:
    folder: Path
    design: BaseDesign
    verilog: str

    @classmethod
    def open(cls, folder: Path) -> Self:
        """An earlier build, with its Verilog as it now stands."""
        recover(folder.parent if folder.name == "design.json" else folder)
        design = load_design(folder)
        folder = folder if folder.is_dir() else folder.parent
        verilog = (folder / f"{design.name}.v").read_text(encoding="utf-8", errors="replace")
        return cls(folder, design, verilog)

    @property
    def verilog_path(self) -> Path:
        return self.folder / f"{self.design.name}.v"

    @staticmethod
    def require_writable(folder: Path, design: BaseDesign, extra_names: Iterable[str] = ()) -> None:
        """Fail now, and not after a long route, if the folder cannot take a build."""
        endings = ".v", ".core", ".vlt", "_tb.v", "_in.hex", "_out.hex"
        names = [design.name + ending for ending in endings]
        require_writable(folder, [*names, "design.json", "datasheet.md", RESULTS, *extra_names])
        _saved_results(folder)

    def write(self, results: Results, extra_files: Files) -> None:
        """Replace the folder's build. An unchanged one keeps its results and their files."""
        earlier = self.results()
        design = self.design
        files = {
            self.verilog_path.name: self.verilog,
            "design.json": design.to_json(),
            f"{design.name}.core": core_file(design),
            f"{design.name}.vlt": lint_waivers(design),
            **testbench_files(design),
            **self._reports({**earlier, **results}),
            **extra_files,
        }
        publish(self.folder, files, drop_others=not earlier)

    def record(self, results: Results, extra_files: Files) -> None:
        """Add results to the build, and to its datasheet."""
        files = {**self._reports({**self.results(), **results}), **extra_files}
        publish(self.folder, files, drop_others=False)

    def results(self) -> Results:
        """The results that were measured on this very design and Verilog."""
        saved = _saved_results(self.folder)
        return saved["results"] if saved.get("subject") == self._subject else {}

    @property
    def _subject(self) -> str:
        return hashlib.sha256((self.design.digest + self.verilog).encode()).hexdigest()

    def _reports(self, results: Results) -> Files:
        saved = {"format_version": RESULTS_VERSION, "subject": self._subject, "results": results}
        return {
            RESULTS: json.dumps(saved, indent=1) + "\n",
            "datasheet.md": datasheet(self.design, results),
        }


def _saved_results(folder: Path) -> dict[str, Any]:
    """The content of results.json, if it is there and whole."""
    path = folder / RESULTS
    try:
        saved = json.loads(path.read_bytes())
    except OSError:
        return {}
    except (ValueError, RecursionError):
        saved = None
    match saved:
        case {"format_version": int(version)} if version > RESULTS_VERSION:
            raise InputError(f"{path}: format version {version} is unknown; upgrade mbsd_hw")
        case {"format_version": int(), "subject": str(), "results": dict(results)} if all(
            isinstance(result, dict) for result in results.values()
        ):
            return saved
    _warn_of_damage(path)
    return {}


def _warn_of_damage(path: Path) -> None:
    """Warn from this one place, so that Python shows it once however often the file is read."""
    warn(f"{path} is damaged, so the results in it are left out")
