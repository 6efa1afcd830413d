"""The one kind of error that the user has to mend."""

from pipeline.messages import Message


class Refusal(Exception):
    """The product does not accept some input or request.

    The message names the place, the value and the remedy. The command line prints it without a traceback,
    and the desk shows it in the user's language.
    """

    exit_status = 1

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


class WrongUsage(Refusal):
    """A command was given arguments that do not fit together."""

    exit_status = 2
