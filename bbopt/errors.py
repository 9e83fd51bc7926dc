"""Errors that the user can act on. The command line prints their message, and no traceback."""


class BboptError(Exception):
    """Something outside bbopt is wrong. The message names the cause and the cure."""


class InputError(BboptError):
    """A file or an argument is wrong."""
