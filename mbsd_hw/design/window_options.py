"""The options that put a sliding window around a decoder. `design/window.py` uses them."""

WINDOW_ARCH = "sign-magnitude"
FIFO_ROUNDS = 500
# The last rounds of a window are the hardest to satisfy, and a later window decodes them again.
UNTESTED_ROUNDS = 2
# What each option means, and its default in words.
WINDOW_OPTIONS = {
    "window": ("decode an experiment of any length, this many rounds at a time", "no window"),
    "commit": ("the rounds that each window settles, and by which it moves on", "a third of them"),
    "untested": (
        "the window's last rounds, whose checks need not be satisfied",
        f"{UNTESTED_ROUNDS}, or as many as no committed error reaches",
    ),
    "fifo": ("the rounds that can wait for a slow window without backpressure", str(FIFO_ROUNDS)),
    "rounds": (
        "the rounds of the experiments to simulate or to read; the hardware takes any number",
        "the model's own",
    ),
}
