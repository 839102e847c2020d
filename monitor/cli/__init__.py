"""The `lowtide` command. Each subcommand is one module that defines `command`."""
