"""The progress bar of a command that counts its steps."""

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress


def counting_bar(console: Console) -> Progress:
    """It is drawn only on a terminal, and leaves nothing behind."""
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
