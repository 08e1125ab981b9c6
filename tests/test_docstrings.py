"""A docstring names its subject, and does not lean on the name that it stands under."""

import re
from pathlib import Path

import pytest

import mbsd_hw

PACKAGE = Path(mbsd_hw.__file__).parent
OPENING = re.compile(r'^ *r?"""(.+)', re.MULTILINE)
BARE_PRONOUN = re.compile(
    r"(Whether |If |True if )?([Ii]ts?|[Tt]hey|[Tt]heir)\b"
    r"|(That|Those|These|This)(,|\.| (of|in|for|with|that|which|one|is|are)\b)"
    r"|(Of|The same)\b"
)


@pytest.mark.parametrize(
    ("opening", "is_bare"),
    [
        ("That of design.code.", True),
        ("Those which a variable has.", True),
        ("The same, with bits exchanged.", True),
        ("The same hardware, with another length.", True),
        ("Whether they are whole numbers.", True),
        ("Of all variable nodes.", True),
        ("This meaning with bits exchanged.", False),
        ("Iterations of one frame.", False),
    ],
)
def test_a_pronoun_is_bare_without_its_noun(opening, is_bare):
    assert bool(BARE_PRONOUN.match(opening)) == is_bare


def test_no_docstring_opens_with_a_bare_pronoun():
    bare = [
        f"{file.relative_to(PACKAGE)}: {opening}"
        for file in sorted(PACKAGE.rglob("*.py"))
        for opening in OPENING.findall(file.read_text(encoding="utf-8"))
        if BARE_PRONOUN.match(opening)
    ]
    assert not bare, "\n".join(bare)
