"""The one version: of the package, of `--version`, and of the files that it writes."""

VERSION = "0.4.0"
