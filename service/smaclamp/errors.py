"""Errors that a user can act on. The command line prints them without a traceback."""


class UserError(Exception):
    """Something was refused or failed. The message gives the cause and the remedy."""

    exit_status = 1


class UsageError(UserError):
    """Bad usage, a bad configuration or a bad input file."""

    exit_status = 2
