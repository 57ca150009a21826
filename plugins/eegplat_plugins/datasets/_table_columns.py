"""Which columns of a feature table are EEG features, which are ids, and which only number the rows."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import eegplat

if TYPE_CHECKING:
    import pandas as pd

#: In `dataset.features`, the columns that are recognised.
AUTO = "auto"
_EEG = re.compile(
    r"\w*(delta|theta|alpha|beta|gamma|entropy|coherence|eeg|hjorth|spectr(um|al))\w*|sigma|smr|hz|psd|fft|dwt"
    r"|wavelet|imf|coh|plv|w?pli|pac|aec|[ip]?apf|iaf|paf|tbr|faa|dfa|lzc?|sampen|apen|hfd|higuchi|katz|petrosian"
    r"|hurst|fractal|lyapunov|aperiodic|microstates?|erp|mmn|ern|lpp|cnv|csp|crossings?|zcr|connectivity"
)
_MEASURE = re.compile(
    r"\w*(power|band|freq|peak|amplitude|latenc|asymmetr|feat|covmat|eigen)\w*|pow|amp|abs|rel|ratio|energy|rms|mean|median"
    r"|std|sd|var|variance|skew(ness)?|kurt(osis)?|min|max|range|activity|mobility|complexity|slope|exponent|offset"
    r"|frontal|central|temporal|parietal|occipital|ch|chan|channel|pca?|ica?|component"
)
_PEOPLE = re.compile(
    r"ages?|aged|alter|edad|idade|leeftijd|sex|gender|sexo|male|female|race|ethnic\w*|hand\w*|edu\w*|school\w*|years?"
    r"|yrs|months?|income|ses|marital|employ\w*|(fs|[vp])?iq|height|bmi|smok\w*|alcohol\w*|drugs?|medic\w*|meds?"
    r"|dos(e|age)|cpz(eq|eqv|equiv\w*|dos\w*|mg)|onset|illness|episodes?|hospital\w*|severity|symptoms?|diagnos\w*|dx|disorder|\w*label\w*"
    r"|group|class|target|outcome|respon(se|der)|remission|status|id|date|time(stamp)?|visit|session|run|trial|fold|split"
    r"|cent(er|re)|scale|questionnaire|items?|rt|reaction|accuracy|anxiety|depress\w*|stress|valence|arousal"
    r"|bdi|bai|hamd|hama|ham|hdrs|hars|hrsd|madrs|phq|gad|qids|cesd|dass|hads|stai|ymrs|panss|sans|saps|bprs|cgi|gaf"
    r"|y?bocs|oci|pcl|ados|adi|srs|asrs|caars|conners|cbcl|wurs|mmse|moca|cdr|adas|updrs|wais|wisc|naart|psqi|ctq"
)
# These mean a person's alone, and something else beside an EEG measure: total power, a component's score.
_PEOPLE_ALONE = re.compile(r"scores?|total|sum|weight|duration|level|grade|rating|count|number|code|type|q")
# What preprocessing counts. `n_bad_ch` tells how a recording was cleaned, and `n_epochs` how long it was.
_COUNT = re.compile(
    r"n|nb|nr|no|num|number|counts?|total|pct|perc(ent(age)?)?|prop(ortion)?|frac(tion)?|share"
)
_COUNTED = re.compile(
    r"(epoch|trial|segment|window|sample|frame|block|second|minute|ch|chan|channel|electrode|ica?|comp"
    r"|component|blink)s?|good|clean|valid|usable|kept|retained|accepted"
)
_CLEANING = re.compile(
    r"bads?|reject\w*|removed|dropped|excluded|interp(olated)?|art[ei]facts?|qc|quality|nbad"
)
# The usual names of the columns that are not features, the first of which wins a doubt.
ROLES = {
    "subject": (
        "subject",
        "subjectid",
        "participantid",
        "participant",
        "patientid",
        "id",
        "subjectidentifier",
        "participantidentifier",
        "patientidentifier",
    ),
    "label": ("label", "diagnosis", "group", "class", "target"),
    "recording": ("recording", "file"),
    "window": ("window", "epoch"),
    "site": ("site",),
}
USUAL = tuple(name for names in ROLES.values() for name in names)
#: As `subject_column`, it says that each row is a different person.
EACH_ROW = "row"
COUNTERS = ("", "index", "level0", "no", "nr", "number", "row", "rownumber", "rowid")


def is_about_people(name: str) -> bool:
    """Whether a column's name says that it describes the person or the study, and not the signal."""
    words = _words(name)
    if name.startswith("covariate/") or _is_bookkeeping(name, words) or _is_dose(name, words):
        return True
    if is_eeg(name):
        # But not `eeg_date` or `age_at_eeg`.
        return _has(_PEOPLE, words) and not is_eeg(re.sub("eeg", "", name, flags=re.IGNORECASE))
    if _has(_PEOPLE, words):
        return not (_has_site(name) and _has(_MEASURE, words))
    return _has(_PEOPLE_ALONE, words) and not (_has_site(name) or _has(_MEASURE, words))


def _is_bookkeeping(name: str, words: Sequence[str]) -> bool:
    """Whether a column counts what was recorded or cleaned. A total of events grows with the length too."""
    if _is_exported(name):
        return name.split("/")[1] == "quality"
    joined = [
        word[1:] for word in words if re.fullmatch(r"n(epoch|trial|segment|window|sample|chan)\w*", word)
    ]
    counts = [word for word in words if _COUNT.fullmatch(word)]
    if _has(_CLEANING, words) or joined or (counts and _has(_COUNTED, words)):
        # But not `n_ch1_alpha` or `alpha_artifact_free`.
        return not is_eeg(re.sub("eeg", "", name, flags=re.IGNORECASE))
    return "total" in counts and bool({"n", "num", "number", "count"} & set(counts))


def _is_dose(name: str, words: Sequence[str]) -> bool:
    """CPz is an electrode, and CPZ with a word such as `equivalents` a dose of chlorpromazine."""
    return "cpz" in words and _has(re.compile(r"eq\w*|mg|daily|day"), words) and not is_eeg(name)


def recognised_features(numbers: pd.DataFrame, subjects: pd.Series) -> set[str]:
    """Where most names say that they are EEG, only those. Elsewhere, all that do not look like covariates."""
    names = [name for name in numbers if not is_about_people(name) and not _is_lone_cpz(name, numbers)]
    certain = set(filter(is_eeg, names))
    unsure = [name for name in names if name not in certain]
    coded = _coded(numbers, names, unsure, subjects)
    series = Counter(_series(name) for name in unsure)
    likely = {
        name
        for name in unsure
        if _has(_MEASURE, _words(name))
        or (name not in coded and (_has_site(name) or series[_series(name)] >= 3))
    }
    # Measures of one family share their first word, as `info_AIS_frontal` and `info_PID_synergy` do.
    families = {_family(name) for name in certain | likely} - {""}
    sizes = Counter(_family(name) for name in unsure if name not in coded)
    families |= {family for family, size in sizes.items() if family and size >= 3}
    likely |= {
        name
        for name in unsure
        if name not in coded and _family(name) in families and sizes[_family(name)] >= 2
    }
    if len(certain | likely) > len(set(unsure) - likely - coded):
        return certain | likely
    return certain | likely | (set(unsure) - coded)


def _is_lone_cpz(name: str, names: Iterable[str]) -> bool:
    """A column called CPZ is a dose, unless other columns are called after electrodes in the same way."""
    if plain(name) != "cpz":
        return False
    return not any(eegplat.channel_region(eegplat.channel_name(other)) for other in names if other != name)


def fits_pattern(name: str, pattern: str) -> bool:
    """Match a name in any case, where only `*` is special."""
    return fnmatchcase(name.casefold(), re.sub(r"[?\[]", r"[\g<0>]", pattern.casefold()))


def named_features(cells: pd.DataFrame, wanted: Sequence[str], file: Path) -> set[str]:
    """The columns of `dataset.features`, where `*` stands for any text."""
    numbers, taken = list(cells.select_dtypes(float)), set[str]()
    for name in wanted:
        fits = partial(fits_pattern, pattern=name)
        if not (found := list(filter(fits, numbers))):
            near = "".join(f" Did you mean '{other}'?" for other in get_close_matches(name, numbers, n=1))
            role = " It holds text, or has another role." if any(map(fits, cells)) else near
            raise eegplat.UserError(
                f"'{name}' in dataset.features fits no column of numbers in {file}.{role}"
            )
        taken.update(found)
    return taken


def _coded(
    numbers: pd.DataFrame, names: Sequence[str], unsure: Sequence[str], subjects: pd.Series
) -> set[str]:
    """The unsure columns whose values are a covariate's: whole numbers, or the same in all a subject's rows.

    Either counts only where the features, going by the most columns, are not like that too.
    """
    if not unsure:
        return set()
    rows = numbers.index[:: max(1, len(numbers) // 2000)]
    values, owners = numbers.loc[rows, names], subjects[rows]
    # Where the mean was filled in for the missing, one value is not whole.
    fractions = values.where(values % 1 > 0)
    is_whole = ~(fractions.max() > fractions.min()) & (fractions.count() <= len(rows) / 4)
    is_fixed = (values.groupby(owners).max() - values.groupby(owners).min()).fillna(0).eq(0).all()
    return {name for sign in (is_whole, is_fixed) if np.mean(sign) <= 0.5 for name in unsure if sign[name]}


def is_eeg(name: str) -> bool:
    """By a band or a measure, or by the form `<feature>/<place>/<measure>` that `eegplat features` writes."""
    return bool(_is_exported(name) or _has(_EEG, _words(name)) or re.search(r"\b[NP][1-6]\d0|[δθαβγ]", name))


def _is_exported(name: str) -> bool:
    return bool(re.fullmatch(r"\w+/[^/]+/.+", name)) and not name.startswith("covariate/")


def is_site(name: str) -> bool:
    """Tell whether a text names an electrode, or a pair of them."""
    return all(
        eegplat.channel_region(eegplat.channel_name(one)) for one in re.split("[-_](?=[A-Z]..?.?$)", name)
    )


def _has_site(name: str) -> bool:
    return any(eegplat.channel_region(eegplat.channel_name(word)) for word in re.findall(r"[^\W_]+", name))


def _series(name: str) -> str:
    """Equal for `x1`, `x2` and `x3`, and for no other names."""
    return re.sub(r"\d+", "0", name)


def _family(name: str) -> str:
    first, *rest = _words(name) or [""]
    return first if rest and not _MEASURE.fullmatch(first) else ""


def _words(name: str) -> list[str]:
    apart = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", apart.casefold())


def _has(vocabulary: re.Pattern[str], words: Sequence[str]) -> bool:
    return any(map(vocabulary.fullmatch, words))


def no_subjects(cells: pd.DataFrame, file: Path) -> eegplat.Problem:
    ids = [name for name in cells if re.search(r"sub(j|$)|participant|patient|person|[\W_]id$", name.lower())]
    column = next(iter(ids or [name for name in cells if plain(name) in COUNTERS]), EACH_ROW)
    return eegplat.Problem(
        f"{file} has no column subject. It begins with {', '.join(cells.columns[:8])}. Name the one that "
        "tells people apart in dataset.subject_column"
        + ("." if ids else f"; `{column}` will do only if no person has two rows, or the scores will leak."),
        code="no_subject_column",
        remedy={"dataset.subject_column": column},
    )


def row_counters(numbers: pd.DataFrame) -> list[str]:
    """In a table that is sorted by class, a row's number gives its class away."""
    return [
        name
        for name in numbers.columns[(numbers.head(100) % 1 == 0).all()]
        if plain(name) in COUNTERS or (len(numbers) >= 10 and (np.diff(np.sort(numbers[name])) == 1).all())
    ]


def role_column(file: Path, columns: dict[str, str], role: str, names: tuple[str, ...]) -> str | None:
    found = [columns[name] for name in names if name in columns]
    if len(found) > 1 and names[0] not in columns:
        raise eegplat.UserError(
            f"{file} has the columns {', '.join(found)}. Choose one with dataset.{role}_column."
        )
    return found[0] if found else None


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())
