"""Work on the models: error rates, studies, tuning, and encoding and decoding users' frames."""
