"""What the words in paths and label tables usually mean. A word that is not here proves nothing."""

import re
from collections.abc import Iterable

from eegplat.recordings.text import folded

DATE = (
    r"(?:(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]?\d[-.][0-3]?\d[-.](?:19|20)\d\d)"
    r"(?:[-_ T]?[0-2]\d[-_.:h]?[0-5]\d(?:[-_.:m]?[0-5]\d))?(?!\d)"
)
#: A date, a number with the letters before it, or letters alone: `S01a_rest` is `S01`, `a` and `rest`.
WORD = re.compile(rf"{DATE}|[^\W\d_]*\d+|[^\W\d_]+")
PERSON = "subject|subj|sub|sbj|participant|person|patient|proband|volunteer|child|user|pid|id|vp"
#: Letters that often stand for a person, and now and then for a session or a part.
PERSON_INITIALS = ("s", "p")

_HEALTHY = r"controls?|ctrls?|ctl|healthy\w*|hcs?|nc|td|norm|normals?|(neuro)?typical"
_ABSENT = r"0|no|false|neg\w*|non\W?\w+|low|rest"
_ILL = (
    r"patients?|cases?|ill|sick|abnormal|\w*disorders?|adhd|asd|autis\w+|mdd|depress\w+|bipolar|bd|ocd|ptsd"
    r"|gad|anxi\w+|sch|scz|sz|schizo\w*|psychosis|fep|pd|parkinson\w*|ad|alzheimer\w*|dementia|mci|ftd"
    r"|epilep\w+|alcoholi\w+|addict\w*|insomnia|dyslexi\w+|(non)?responders?"
)
# What a number counts, by the word before it.
_COUNTED = {
    "subject": PERSON,
    "channel": "ch|chan|channel|electrode|elec",
    "session": "session|sess|ses|visit|day|week|night|wave|timepoint",
    "run": "run|rec|take|rep|repeat|repetition",
    "trial": "trial|epoch|segment|seg|block|round|chunk|window",
    "part": "part|batch|fold|split|disk",
    "site": "site|cent(er|re)|hospital|clinic|lab",
    "condition": "condition|cond|group|class|level|stage|grade",
    "age": "age",
}
# What a word tells of a recording, other than whose it is.
_STATES = {
    "eyes": r"(eyes?)?(open(ed)?|closed?|shut)|eo|ec",
    "sex": "m|f|(fe)?males?|(wo)?men|boys?|girls?",
    "split": "train(ing)?|test(ing)?|val|valid(ation)?|eval|dev",
    "condition": r"rest\w*|task|pre|post|before|after|baseline|followup|on|off|relax\w*|sleep|awake"
    r"|raw|clean\w*|filtered|(pre)?processed",
}


def is_healthy(label: str) -> bool:
    return _has_word(_HEALTHY, label)


def is_negative(label: str) -> bool:
    """Whether a class is the one that others are set against: the healthy, or the absence of something."""
    return is_healthy(label) or bool(re.fullmatch(_ABSENT, label, re.IGNORECASE))


def is_diagnosis(label: str) -> bool:
    """Whether a name is that of a group of people, so that nobody is in it and in another."""
    return _has_word(f"{_HEALTHY}|{_ILL}", label)


def is_summary(name: str) -> bool:
    """Whether an id is that of a row which sums up the others. Max and SD could be people."""
    words = r"(grand |sub)?totals?|sum|means?|averages?|median|st(d|dev|andard deviation)|m(in|ax)imum"
    return re.fullmatch(rf"({words}):?", folded(name)) is not None


def counted_by(word: str) -> str:
    """What the number after this word counts, such as `subject` or `session`; empty if it is unknown."""
    return next((name for name, words in _COUNTED.items() if re.fullmatch(words, word.casefold())), "")


def state_of(word: str) -> str:
    """What this word is a value of, such as `eyes` for `closed`; empty if it is unknown."""
    plain = re.sub(r"[\W_]+", "", word.casefold())
    return next((name for name, words in _STATES.items() if re.fullmatch(words, plain)), "")


def _has_word(words: str, text: str) -> bool:
    return any(re.fullmatch(words, word) for word in re.findall(r"[^\W\d_]+", folded(text)))


def are_diagnoses(labels: Iterable[str | None]) -> bool:
    return any(is_diagnosis(label) for label in set(labels) if label)
