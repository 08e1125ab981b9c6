"""The tops of `--wrapper nr`, as the tools see them: random code blocks, and what must come out."""
