"""The one error that stands for a fault in what the user gave."""


class InputError(ValueError):
    """Bad input or configuration. Its text names the cause and the mend, and is shown as it is."""
