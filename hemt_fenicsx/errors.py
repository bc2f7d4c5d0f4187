"""The errors that a user can act on. Under MPI each is raised on every rank."""


class InputError(ValueError):
    """A device file, option or data file is wrong; the message names the cause and the mend."""


class SetupError(RuntimeError):
    """The installation or the MPI launch cannot run a simulation; the message says what to do."""
