"""The error that bad input raises."""


class InputError(ValueError):
    """The input cannot be used. The message is one line, and names the cause."""
