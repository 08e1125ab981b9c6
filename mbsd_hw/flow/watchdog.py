"""A small process that stops a tool if the command that started it is killed.

The watchdog runs as a script, with the tool's process id as its argument. It waits on a pipe from
the command, which the system closes however the command ends.
"""

import os
import signal
import sys

if __name__ == "__main__":
    sys.stdin.buffer.read()
    os.kill(int(sys.argv[1]), signal.SIGTERM)
