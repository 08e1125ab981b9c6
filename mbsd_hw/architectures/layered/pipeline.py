"""The depth of the core's pipeline. The scheduler, the models and the gateware take it from here.

A stage counts the clocks since a word's read of the posteriors. After `BUFFER_STAGE` the words of a
layer update move in the order of their writes, and the first follows the update's last read.
"""

# From an instruction's clock in the pass to stage 0.
FETCH_STAGES = 5
# The extrinsic values enter the buffer.
BUFFER_STAGE = 4
# The check units choose each edge's new message.
MESSAGE_STAGE = BUFFER_STAGE + 3
# The posteriors and the messages are written back.
WRITE_STAGE = MESSAGE_STAGE + 2
# The hard decisions are written, and the stopping rule learns of their flips.
DECISION_STAGE = WRITE_STAGE + 2

# From a group's last read to the first read that may take the first word it writes back.
FEEDBACK_CLOCKS = WRITE_STAGE + 1
# From the clock of a layer update's last instruction to that of the update's first write.
WRITE_CLOCKS = FETCH_STAGES + WRITE_STAGE
# A frame's clocks after its last write. The termination decision is a register, which takes one.
TERMINATION_CLOCKS = DECISION_STAGE + 1 - WRITE_STAGE

# A program with an entry for each block starts this many clocks late, to look its matrix up.
BLOCK_LOOKUP_CLOCKS = 4
# With the stages that work out each address, such a program's first read is this much later.
BLOCK_FETCH_CLOCKS = BLOCK_LOOKUP_CLOCKS + 3
# The fewest clocks from one loop's start to the next loop's, in which that loop is looked up.
SHORTEST_LOOP_CLOCKS = 3
