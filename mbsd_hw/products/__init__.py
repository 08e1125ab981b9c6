"""A folder for each kind of hardware that a build can make, as the tools in `flow` see it."""
