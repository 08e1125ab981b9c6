"""An encoder for short codes: each beat XORs its rows of the generator matrix into a register."""
