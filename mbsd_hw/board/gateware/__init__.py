"""The gateware around a decoder on a board. `server.Server` joins the other parts."""
