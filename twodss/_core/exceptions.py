"""Warnings, classed by their cause. Each is a UserWarning, and carries its `note`."""


class TrustWarning(UserWarning):
    """The analysis ran as asked, but there is a reason to doubt its selection.

    Silence these alone with ``warnings.simplefilter("ignore", twodss.TrustWarning)``.
    """


class DesignWarning(TrustWarning):
    """Rows may depend on each other in a way that `groups` and `strata` do not say."""


class OutlierWarning(TrustWarning):
    """A sample lies grossly apart from the others."""


class DataWarning(UserWarning):
    """The data can be analysed, but probably not as was intended."""


class ReadingWarning(UserWarning):
    """A file was read with a guess, or a part of it was left out."""


class SettingsWarning(UserWarning):
    """A setting has no effect, or cannot give what it asks for on these data."""


class ArchiveWarning(UserWarning):
    """An archive lacks something, or holds a result that has since been corrected."""
