"""The options that were chosen for a design, and the command that builds it again."""

import shlex
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any

from mbsd_hw.codes.code import Code
from mbsd_hw.codes.code_set import CodeSet, load_code_set
from mbsd_hw.codes.names import is_file, named_code, named_codes
from mbsd_hw.design.base import BaseDesign
from mbsd_hw.errors import InputError, MbsdWarning
from mbsd_hw.flow.product import product_of

MAX_CODES_NAMED = 4


@lru_cache(maxsize=4)
def chosen_options(design: BaseDesign) -> dict[str, Any]:
    """The keywords that `create` needs to make this design, but for its name."""
    wanted = product_of(design).options()
    chosen: dict[str, Any] = {}
    differing: list[str] = []
    # A default can follow from another option, so look again after each choice.
    while True:
        try:
            usual = _options_with(design, chosen)
            differing = [name for name in wanted if usual[name] != wanted[name]]
            if not differing:
                return chosen
        except InputError:
            pass  # an option that is valid only with one that is still to come
        left = [name for name in (*differing, *wanted) if name not in chosen]
        if not left:
            return chosen
        chosen[left[0]] = wanted[left[0]]


def option_text(value: Any) -> str:
    """An option's value, as it is typed after its flag."""
    if isinstance(value, tuple):
        return ",".join(map(str, value))
    return "on" if value is True else "off" if value is None or value is False else str(value)


def flag_words(name: str, value: Any) -> list[str]:
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{flag}" if value else f"--no-{flag}"]
    text = option_text(value)
    return [f"--{flag}={text}"] if text[:1] in ("-", "") else [f"--{flag}", text]


def flags_text(options: dict[str, Any]) -> str:
    """Options as they are typed on the command line."""
    return " ".join(word for name, value in options.items() for word in flag_words(name, value))


def build_command(design: BaseDesign) -> str:
    """The command that builds a design: from the names of built-in codes, or else design.json.

    The command names no path, so that a design gives the same files wherever it is built.
    """
    source = _built_in_set(design.codes) if design.codes else _built_in(design.code)
    if source is None:
        return "mbsd build --design design.json"
    words = ["mbsd", "build", "--codes" if design.codes else "--code", source]
    words += product_of(design).flags
    for name, value in chosen_options(design).items():
        words += flag_words(name, value)
    return shlex.join([*words, "--name", design.name])


def _built_in(code: Code) -> str | None:
    return code.name if code.name in named_codes() and named_code(code.name) == code else None


def _built_in_set(codes: CodeSet) -> str | None:
    """The text for `--codes` that gives this set: a family, or a few names.

    None if there is none.
    """
    if not all(name in named_codes() for name in codes.names):
        return None
    few = len(codes) <= MAX_CODES_NAMED
    source = ",".join(codes.names) if few else codes.names[0].partition("-")[0]
    if any(map(is_file, source.split(","))):
        return None
    with suppress(InputError):
        if load_code_set(source) == codes:
            return source
    return None


def _options_with(design: BaseDesign, chosen: dict[str, Any]) -> dict[str, Any]:
    """All the options that a design like this one has, when only `chosen` are given."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MbsdWarning)
        return product_of(product_of(design).with_options(chosen)).options()
