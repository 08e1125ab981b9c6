"""A faster variant of the paper's decoder: short iterations, and messages that move gradually."""
