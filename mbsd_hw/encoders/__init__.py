"""A folder for each way to encode in hardware. `design/encoder.py` names them."""
