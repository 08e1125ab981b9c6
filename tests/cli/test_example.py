import filecmp
import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs/example.md"


@pytest.mark.slow
def test_the_worked_example_gives_its_messages_back(mbsd):
    commands = re.findall(r"^\$ mbsd (.*)", PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    steps = ["build", "verify", "encode", "build", "verify", "decode"]
    assert [command.split()[0] for command in commands] == steps
    for command in commands:
        quicker = ["--simulator", "icarus", "--frames", 3] * command.startswith("verify")
        assert mbsd(*command.split(), *quicker)[0] == 0
    assert Path("decoded.txt").read_text() == Path("messages.txt").read_text()


def test_the_5g_examples_give_what_the_manual_shows(mbsd):
    page = PAGE.with_name("links.md").read_text(encoding="utf-8")
    for name, flags in re.findall(r'^\$ (\w+)="(.*)"', page, re.MULTILINE):
        page = page.replace(f"${name}", flags)
    steps = re.findall(r"^\$ (mbsd|cmp) (.*)\n(?=([^;\n]*))", page, re.MULTILINE)
    assert [tool for tool, _, _ in steps] == ["mbsd"] * 4 + ["cmp", "mbsd", "mbsd", "cmp"]
    for tool, words, shown in steps:
        if tool == "cmp":
            assert filecmp.cmp(*words.split(), shallow=False)
        else:
            status, _, err = mbsd(*words.split())
            assert status == 0 and err.startswith(shown)

    example = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    exec(example, names := {})
    assert (names["result"].bits == names["messages"]).all()
