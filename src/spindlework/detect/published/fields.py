"""Settings that several methods have, each with its own default."""

from spindlework.core.settings import setting

_LONGEST_WINDOW = 600.0


def band(low: float, high: float, help: str = "The frequencies of a spindle.") -> tuple[float, float]:
    return setting((float(low), float(high)), "Band", "Hz", help, least=0.1, step=0.5, slow=True)


def in_sd(default: float, label: str, help: str) -> float:
    return setting(default, label, "SD", help, least=-1000, most=1e6)


def percentile(default: float, label: str, help: str) -> float:
    return setting(default, label, "percentile", help, least=0, most=100, step=0.5)


def share(default: float, label: str, help: str) -> float:
    return setting(default, label, help=help, least=0, most=1, step=0.05)


def min_duration(default: float, *, slow: bool = False) -> float:
    return setting(default, "Min. duration", "s", "Drop shorter events.", least=0, most=3600, step=0.05, slow=slow)


def max_duration(default: float | None) -> float | None:
    return setting(default, "Max. duration", "s", "Drop longer events.", above=0)


def tolerance(default: float = 0.0) -> float:
    text = "Join candidates less than this far apart, before the duration test."
    return setting(default, "Tolerance", "s", text, least=0, step=0.05)


def min_interval(default: float = 0.0, when: str = "after") -> float:
    text = f"Join events less than this far apart, {when} the duration test."
    return setting(default, "Min. interval", "s", text, least=0, step=0.05)


def min_amplitude(default: float | None) -> float | None:
    return setting(default, "Min. amplitude", "µV", "The raw peak-to-peak must be above this.", least=0, step=5)


def max_amplitude(default: float | None) -> float | None:
    return setting(default, "Max. amplitude", "µV", "The raw peak-to-peak must be below this.", above=0, step=10)


def soft_share(default: float) -> float:
    return share(default, "Soft threshold", "Events reach out to this share of the threshold's height.")


def window(default: float, label: str, help: str, *, least: float = 0.0) -> float:
    return setting(default, label, "s", help, least=least, most=_LONGEST_WINDOW, step=0.05, slow=True)


def order(default: int, label: str = "Filter order") -> int:
    text = "The order of the Butterworth filter, which runs forwards and backwards."
    return setting(default, label, help=text, least=1, most=40, slow=True)


def rolloff(default: float) -> float:
    return setting(default, "Roll-off", "Hz", "From the pass band to each stop band.", least=0.01, slow=True)


def filter_length(default: float) -> float:
    return setting(default, "Filter length", "s", "The length of the equiripple filter.", least=0.1, most=20, slow=True)


def cycles(default: float = 7.0) -> float:
    text = "2πfσ of the wavelet. More cycles mean finer frequency and coarser time."
    return setting(default, "Wavelet cycles", help=text, least=2, most=100, step=0.5, slow=True)
