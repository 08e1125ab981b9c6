import ast
import re
from pathlib import Path

import pytest

import mbsd_hw
from mbsd_hw import Design, InputError, verify_build, write_build
from mbsd_hw.keywords import with_keywords

# Other programs' flags, and those that only a command has.
WITHOUT_KEYWORD = {"code", "flash", "in", "json", "num", "obs", "payload", "port", "program"}
# These files hold the command lines of other programs, and the text of datasheets.
NOT_MESSAGES = r"/(cli|bundle|products)/|toolchains|families|verilator|routing|command\.py|keywords"


@pytest.fixture
def wording():
    """Takes the place of the suite's own, so that no command seems to be running."""


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("use --arch layered or min-sum", "use arch='layered' or min-sum"),
        ("--route needs --synth FAMILY", "route=True needs synth=FAMILY"),
        ("--no-transpose overrules", "transpose=False overrules"),
        ("try --gain -1, or --rate-match 800:2.", "try gain=-1, or rate_match='800:2'."),
        ("give --llr --zero 3.5 --gain -2,", "give kind='llr' zero=3.5 gain=-2,"),
        ("--modulation must be one of", "modulation must be one of"),
        ("run `mbsd build --lanes 2`", "run `mbsd build --lanes 2`"),
        ("my --lanes.txt: no code '--arch x'", "my --lanes.txt: no code '--arch x'"),
        ("the file's --lift isn't 3", "the file's lift isn't 3"),
    ],
)
def test_flags_become_keywords(flags, keywords):
    assert with_keywords(flags) == keywords


def test_the_api_names_keywords_and_the_command_flags(mbsd, tmp_path):
    with pytest.raises(InputError, match=r"use arch='min-sum', |use arch='sign-magnitude'"):
        Design.create("small-24", "mbsd", syndrome=True)
    design = Design.create("hamming-7-4", encoder=True)
    with pytest.raises(InputError, match=r"^route=True needs synth=FAMILY$"):
        write_build(design, route=True)
    with pytest.raises(InputError, match=r"^frames must be a whole number"):
        verify_build(write_build(design)["folder"], frames=0)
    assert "--route needs --synth FAMILY" in mbsd("build", "--code", "small-24", "--route")[2]


def test_every_flag_in_a_message_has_its_keyword():
    left = set()
    for file in Path(mbsd_hw.__file__).parent.rglob("*.py"):
        if not re.search(NOT_MESSAGES, file.as_posix()):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Raise):
                    texts = (c.value for c in ast.walk(node) if isinstance(c, ast.Constant))
                    said = with_keywords(" ".join(text for text in texts if isinstance(text, str)))
                    left |= set(
                        re.findall(r"--([a-z][a-z0-9-]*)\b(?!_)", re.sub("`.*?`", "", said))
                    )
    assert left <= WITHOUT_KEYWORD
