"""The errors that a command reports in one line."""


class InputError(Exception):
    """A file or an option cannot be used. The message names the file, the place and the cause. Exit status 2."""


class BoardError(Exception):
    """A board, real or simulated, refused or did not answer. Exit status 1."""
