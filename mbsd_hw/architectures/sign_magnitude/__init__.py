"""Two-bit message passing with edge memory, dither and random restarts.

`parameters.py` has the options, whose `defaults.py` follow from the code. `model.py` is the golden
model, and gives the equations. The files `fast*.py` are the compiled model. `gateware.py` places
the nodes of `variable.py` and `check.py`, and the schedules and random draws of `draws.py`.
"""
