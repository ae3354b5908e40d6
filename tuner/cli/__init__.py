"""The command line: it parses, calls the commands, and prints."""

from tuner.cli.app import main

__all__ = ["main"]
