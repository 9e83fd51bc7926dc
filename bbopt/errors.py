"""Errors that the user can act on. The command line prints their message, and no traceback."""

from bbopt.text.suggestions import did_you_mean, nearest_word, not_among

__all__ = ["BboptError", "InputError", "did_you_mean", "nearest_word", "not_among"]


class BboptError(Exception):
    """Something outside bbopt is wrong. The message names the cause and the cure."""


class InputError(BboptError):
    """A file or an argument is wrong."""
