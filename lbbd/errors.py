"""The two failures that reach users as a message, never as a traceback."""


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the place and the cure. Exit code 2."""


class RunError(RuntimeError):
    """A run could not go on, as when the disk is full or the cluster is gone. Exit code 1."""
