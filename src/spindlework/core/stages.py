"""Stage labels and their usual spellings."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from spindlework.core.errors import SettingError

UNSCORED = "Unscored"
ARTIFACT = "Artifact"
HUMAN_NREM = ("N1", "N2", "N3")
SLEEP = (*HUMAN_NREM, "NREM", "REM")
STANDARD = ("W", *SLEEP, ARTIFACT, UNSCORED)

_SPELLINGS = {
    "W": "w wake awake waking wakefulness wk s0 eveil veille eveille wach wachzustand",
    "N1": "n1 s1 nrem1 nonrem1",
    "N2": "n2 s2 nrem2 nonrem2",
    "N3": "n3 n4 s3 s4 nrem3 nrem4 nonrem3 nonrem4",
    "NREM": "n nr nrem nonrem lent",
    "REM": "r rem paradoxical paradoxal sp",
    ARTIFACT: "art artifact artefact artefakt mt movement movementtime mouvement bewegung",
    UNSCORED: "? unscored notscored unknown undefined uns n/a nonscore inconnu unbekannt unbewertet",
}
_BY_SPELLING = {spelling: label for label, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# A bare number means different things in different programs, but "stage 2" does not.
_AFTER_A_STAGE_WORD = {"0": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "re": "REM", "m": ARTIFACT}
_STAGE_WORDS = re.compile(r"sleep|stage|schlaf|stadium|stadedesommeil|sommeil|stade")


def plain(text: str) -> str:
    """Text without case, accents, spaces or dashes, for comparing spellings."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(char for char in letters if not unicodedata.combining(char) and char not in " \t\xa0_-")


def standard_stage(text: str) -> str | None:
    """The standard label for a spelling such as 'Sleep stage 2' or 'Éveil', or None."""
    spelling = plain(text)
    core = _STAGE_WORDS.sub("", spelling)
    return _BY_SPELLING.get(core) or (_AFTER_A_STAGE_WORD.get(core) if core != spelling else None)


def stage_label(text: str) -> str:
    """The standard label if there is one, or else the lab's own."""
    return standard_stage(text) or text.strip() or UNSCORED


def in_stage_order(labels: Iterable[str]) -> list[str]:
    """Wake, sleep stages, the lab's own states, then artifact and unscored."""
    rank = {label: index for index, label in enumerate(("W", *SLEEP))} | {ARTIFACT: 98, UNSCORED: 99}
    return sorted(set(labels), key=lambda label: (rank.get(label, 50), label))


StageCodes = Mapping[int, str] | str


def parse_stage_codes(codes: StageCodes) -> dict[int, str]:
    """'5=W,4=REM', or the same as a mapping, as labels by code."""
    if isinstance(codes, str):
        pairs = [part.partition("=")[::2] for part in re.split(r"[,;]", codes) if part.strip()]
    else:
        pairs = [(str(code), str(label)) for code, label in codes.items()]
    labels: dict[int, str] = {}
    for code, text in pairs:
        if not re.fullmatch(r"[-+]?\d{1,9}", code.strip()) or not text.strip():
            raise SettingError(f"The stage code '{code}={text}' is not a number and a stage. Write 0=W,2=N2,5=REM.")
        if labels.setdefault(int(code), stage_label(text)) != stage_label(text):
            raise SettingError(f"The stage code {int(code)} is given two meanings. Give each code once.")
    return labels
