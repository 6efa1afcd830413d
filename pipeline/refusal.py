"""The one kind of error that is the user's to mend."""


class Refusal(Exception):
    """Input or a request that is not accepted. The message names the place, the value and the remedy.

    The command line prints it without a traceback.
    """

    exit_status = 1


class WrongUsage(Refusal):
    exit_status = 2
