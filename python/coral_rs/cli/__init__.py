"""The `coral` command. Each subcommand parses arguments and makes one library call."""

from coral_rs.cli.app import main

__all__ = ["main"]
