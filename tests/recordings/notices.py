"""What a call tells the user."""

from eegplat.messages.notices import collecting, summarise


def told(function, *arguments, **options):
    """The result, and all the notices as one text."""
    with collecting() as notices:
        result = function(*arguments, **options)
    return result, "\n".join(summarise(notices))
