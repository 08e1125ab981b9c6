"""The layered decoder for quasi-cyclic codes: block-serial, with its state in block RAM.

layout.py      where each variable lies in RAM, and which checks are updated at once
pipeline.py    the depth of the core's pipeline
schedule.py    the order of reads and writes, clock by clock
program.py     the schedules of all of a design's codes, as the tables that the core holds
runs.py        how the ports walk through RAM in the code's natural order
ports.py       those walks for all of a design's codes, as the tables that the ports hold
check_rule.py  the arithmetic of a check
"""
