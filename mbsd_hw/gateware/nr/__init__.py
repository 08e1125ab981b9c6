"""The stages that put 5G NR's code blocks around an encoder or a decoder (TS 38.212, 5.2 to 5.4).

    encoder:  cut to length, CRC, the encoder, codeword buffer, interleave, cut to length
    decoder:  cut to length, deinterleave, soft buffer, the decoder, cut to length, CRC

The planner turns each descriptor into a *plan*, which has all that the other stages need. A plan
waits at the head of a queue while its block is worked on, so it is constant for the parts that read
it. `link/code_block.py` is the model of these stages.

| File | Gives |
| --- | --- |
| `plan.py`, `planner.py` | The plan's fields, and the part that works them out |
| `selector.py` | Where in the circular buffer each chunk of the sent bits lies |
| `interleaver.py` | From symbols to the interleaver's rows, and back |
| `crc.py` | The parts that append and check the CRC-24B |
| `codeword_buffer.py` | The encoder's circular buffer |
| `soft_buffer.py` | The decoder's circular buffer, which adds up soft values |
| `harq.py`, `sweeper.py` | The parts that read a HARQ packet, and that empty the soft buffer |
| `recovery.py` | The decoder's input stages, joined |
| `encoder.py`, `decoder.py` | The two tops |
"""
