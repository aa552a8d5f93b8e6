"""Errors that the user can mend."""


class SensiscopeError(Exception):
    """A problem with the user's input. The message names the cause and the way out."""


class NotApplicableError(SensiscopeError):
    """The runs do not support this analysis. Other analyses of them go on."""


class ReadOnlyError(SensiscopeError):
    """The server was started so that nothing can be changed."""


class QueueFullError(SensiscopeError):
    """The server takes no more work until some is done."""
