"""Units of voltage and of time, as files spell them."""

import re
import unicodedata

_VOLTAGES = {"V": 1e3, "mV": 1.0, "uV": 1e-3, "nV": 1e-6}
_SPELLINGS = {
    "V": "v volt volts voltios вольт в 伏",
    "mV": "mv mvolt mvolts millivolt millivolts milivoltios милливольт мв 毫伏",
    "uV": "uv μv âμv î1⁄4v mcv uvolt uvolts microv microvolt microvolts mikrovolt мкв "
    "microvoltios микровольт 微伏 マイクロボルト",
    "nV": "nv nanovolt nanovolts",
    "counts": "counts count adu adc lsb raw codes code digits",
    "min": "min mins minute minutes minuten",
    "s": "s sec secs second seconds sek sekunden secondes seg segundos с сек 秒",
    "ms": "ms msec msecs millisec millis millisecond milliseconds millisekunden мс",
    "us": "us μs usec usecs micros microsecond microseconds",
    "ns": "ns nsec nanos nanosecond nanoseconds",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_BRACKETED = re.compile(r"(.*?)[\s_]*[(\[{]\s*(?:in )?([^()\[\]{}]*?)\s*[)\]}]", re.DOTALL)
_SUFFIXED = re.compile(r"(.*?)(?:[\s_]in)?[\s_/,.-]+([^\s_/,.-]+)", re.DOTALL)
_CAMEL = re.compile(r"(.*[a-z])(Ms|Millis|Micros|Nanos|Ns|Sec|Seconds|Mv|Uv|Microvolts)")
_PARTED = re.compile(r"(?<=[\s_(\[])([mµμun])[ _](v)(?=[)\]]?$)", re.IGNORECASE)  # `ECG m V`
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_OTHER = re.compile(r"mmHg|cmH2O|kPa|NU|k?Ohms?|%|m?g|m/s.{1,2}|bpm|Hz|°C|degC", re.IGNORECASE)

COUNTS = "counts"
SECONDS = {"min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def standard(text: str) -> str | None:
    """Our spelling of a unit, or None if `text` is not one that we know."""
    return _UNITS.get(unicodedata.normalize("NFKC", text).strip(" *.").casefold())


def known(text: str) -> str | None:
    """Like `standard`, but with the units of other signals too, spelled as they are."""
    return standard(text) or (text if _OTHER.fullmatch(text) else None)


def millivolts(unit: str) -> float | None:
    """The millivolts in one `unit`; None if it is not a voltage."""
    return _VOLTAGES.get(standard(unit) or "")


def split(heading: str) -> tuple[str, str | None]:
    """The name and the unit in a heading such as `MLII (mV)`, `time_s` or `ABP [mmHg]`."""
    if len(heading) > 200:
        return heading, None
    heading = _PARTED.sub(r"\1\2", heading.translate(_WIDE_BRACKETS))
    if match := _BRACKETED.fullmatch(heading):
        unit = known(match[2])
        return (match[1], unit) if unit else (heading, None)
    match = _SUFFIXED.fullmatch(heading) or _CAMEL.fullmatch(heading)
    # `Lead V` is the chest lead, not a signal in volts.
    if match and standard(match[2]) and not (match[2] == "V" and match[1].lower() == "lead"):
        return match[1], standard(match[2])
    return heading, None
