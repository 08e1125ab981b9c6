"""The layered decoder for quasi-cyclic codes: block-serial, with its state in block RAM.

From the base matrix to the circuit:

1. H is a grid of Z × Z circulants. `layout` folds H onto P *check units*, where P divides Z. A
   *word* of RAM holds P posteriors, and a block row falls into Z / P *groups* of P checks. Each
   circulant of the row then joins a group to one word, under a rotation.
2. A *layer update* reads a group's words, one a clock, works out the check-to-variable messages by
   `check_rule`, and writes the words back. A *pass*, or iteration, updates every group once.
3. The core is a pipeline, so a word can be read again only some clocks after its last read.
   `schedule` orders the updates, reads and writes so that few clocks are idle. `block_schedule`
   does the same in a more regular order, which takes far less ROM.
4. `program` turns the schedules of all of a design's codes into the core's ROMs and RAM sizes.
5. The streams carry the bits in the order of H's columns, and not by words. `segments` gives the
   address sequences between those two orders, and `ports` makes tables of them.
6. `gateware` builds the circuit from the program and the ports' tables.

The core's stages count the clocks since a word's read. `pipeline` names them.

    -5 to -1  Fetch the instruction, and look up the rotation that the word was stored under
    0, 1      Read the posteriors and the old messages
    2, 3      Rotate the word to its checks
    3         Take off the old messages, which leaves the extrinsic values
    4         Put the extrinsic values in a buffer, and round their magnitudes to levels
    5, 6      Find each check's first minimum, and fold in its other inputs
              The words wait here until their group's last read, and go on in the order of writing
    7         Choose each edge's new message
    8         Add the new messages to the extrinsic values
    9         Write the posteriors and the messages back
    10, 11    Test the stopping rule, and write the results for the output port

The software beside the circuit:

    parameters  the options, their defaults and the number formats
    engine      what the tools ask: clocks, probes, and the estimate from `size`
    model       the golden model of one frame
    fast        the same results for large batches, compiled
    port_model  the golden model at the pins, clock by clock, with the ports' `windows`
"""
