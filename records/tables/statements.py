"""What a file says of its samples in words: their rate, unit, scale, lead and start."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from .. import likeness
from .. import units as unit_names
from ..moment import Moment
from ..source import MAX_BASELINE, MAX_GAIN, MAX_RATE, MIN_GAIN, MIN_RATE
from . import cells

_VALUE = r"(?P<value>\d+(?:[.,' ]\d{3}(?!\d))*(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_LINK = r"""[\s"':=,;|：，]*(?:is |of |at )?"""
_START = r"(?<![^\W\d_])"


def _keyed(keys: str, units: str) -> re.Pattern[str]:
    """A key, then a value, with a unit on either side of the value."""
    before = rf"(?:[\s_]*[(\[]?(?:in )?(?P<before>{units})[)\]]?)?"
    after = rf"(?:[\s,;]*(?P<after>{units})(?![a-z]))?"
    return re.compile(rf"{_START}(?:{keys}){before}{_LINK}{_VALUE}{after}", re.IGNORECASE)


_HERTZ = r"k?hz|hertz|hercios|herc|sps|samples/s(?:ec|econd)?|1/s|гц|герц|赫兹|赫茲|ヘルツ|헤르츠"
_TIMES = r"[mµμu]?s(?:ec|econds?)?"
_RATE = _keyed(
    r"sampl(?:e|ing)[\s_-]*(?:rate|freq(?:uency)?)|samples per second|sampled|fs|s_?rate|s_?freq"
    r"|(?:abtast|mess)(?:rate|frequenz)|(?:fréquence|taux) d.échantillonnage"
    r"|(?:frecuencia|tasa) de muestreo|frequenza di campionamento|(?:taxa|frequência) de amostragem"
    r"|частота (?:дискретизации|выборки|дискретизації)|采样[频速]?率|[取採]樣[頻速]?率"
    r"|샘플링? ?(?:속도|률|레이트|주파수)"
    r"|サンプリング(?:レート|周波数)|サンプルレート|(?:bemonsterings|sample|meet)(?:frequentie|snelheid)"
    r"|(?:samplings?|prøve|sample)(?:frekvens|hastighet)|näytteenottotaajuus|vzorkovací frekvence"
    r"|częstotliwość próbkowania|örnekleme (?:hızı|frekansı)|(?:data|output)[\s_]rate",
    _HERTZ,
)
_PERIOD = _keyed(r"sampl(?:e|ing)[\s_-]*(?:interval|period)|^interval|abtastintervall", _TIMES)
_PER_SAMPLE = re.compile(rf"{_VALUE}\s*(?P<after>{_TIMES})\s*(?:/|per )sample", re.IGNORECASE)
_PER_SECOND = re.compile(
    rf"(?<![\d.]){_VALUE}\s*(?P<after>samples|values|points|readings|werte|muestras|échantillons)"
    r" (?:per|pro|por|par|a|each|every) se[ckg]",
    re.IGNORECASE,
)
_NAMED_RATE = re.compile(r"sampl|abtast|échantill|muestr|amostr|campion", re.IGNORECASE)
_ANY_RATE = re.compile(rf"(?<![\d.]){_VALUE}\s*(?P<after>{_HERTZ})\b", re.IGNORECASE)
_OTHER_FREQUENCY = re.compile(
    r"filt|pass|notch|mains|band|cut|netz|[hl]pf?\b|фильтр", re.IGNORECASE
)
_COUNT = r"(?:adu|adc units?|lsb|counts?|bit|digits?|units?)"
_GAIN = re.compile(rf"{_VALUE}\s*{_COUNT}?\s*(?:/|per )(?P<unit>\w+)", re.IGNORECASE)
_KEYED_GAIN = re.compile(rf"{_COUNT}[\s_]*(?:/|per)[\s_]*(?P<unit>\w+)[)\]]?{_LINK}{_VALUE}", re.I)
_STEP = re.compile(rf"{_VALUE}\s*(?P<unit>[^\W\d]+)\s*(?:/|per ){_COUNT}", re.IGNORECASE)
_BASELINE = re.compile(
    rf"{_START}(?:baseline|adc[\s_]?(?:zero|offset)){_LINK}"
    r"(-?\d{1,10})(?![\d.]| ?[mµμuk]?(?:v|hz))",
    re.IGNORECASE,
)
_UNITS = re.compile(
    rf"{_START}(?:unit(?:s|name|é|à)?|einheit|unidade?|eenheid|enhe[td]|jednostka|единиц[аы]|单位|單位|単位|단위)\b{_LINK}(\w+)",
    re.IGNORECASE,
)
_PAIR = re.compile(r'"?([^,;:=\t"]{1,40})"?\s*[,;:=\t]\s*"?([^,;\t"]{1,60}?)"?\s*(?:[,;\t].*)?')
LEAD_WORD = re.compile(
    r"lead|ableitung|dérivation|derivación|derivazione|derivação|afleiding|channel|отведение|导联|導程|誘導|유도",
    re.IGNORECASE,
)
_BARE_RATE = re.compile(rf"(?:^|/)(?:freq(?:uency)?|rate|hz|sr|sps): {_VALUE}(?P<after>)$", re.I)
_IN_WORDS = re.compile(r"(?:\b(?:in|en|em|i|w|в)\s+|[(\[])([^\W\d]{2,12})\b(?!\s*(?:/|per))", re.I)
_NOT_THE_SIGNAL = re.compile(r"range|resol|gain|noise|thresh|offset|scale|sensitiv", re.IGNORECASE)
_BEGAN = re.compile(r"start|begin|record|acqui|^date|记录日期|aufzeichn|aufnahme", re.IGNORECASE)
_DATED = re.compile(r"\d{4}[-./]\d\d?[-./]\d\d?[T ]+\d.*")


@dataclass
class Heading:
    """`names` and `units` have an item for each column. What the file does not state is None.

    `fs` is named as the sample rate; `loose_fs` is only the one frequency that the lines mention.
    """

    names: list[str]
    units: list[str | None]
    fs: float | None = None
    loose_fs: float | None = None
    unit: str | None = None
    gain: float | None = None
    baseline: int | None = None
    lead: str | None = None
    sensors: dict[int, str] = field(default_factory=dict)
    bits: dict[int, int] = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    began: Moment | None = None

    def likely_rates(self) -> list[float]:
        """The stated rates that may be the ECG's. `rates` has each under the words before it."""
        named = [rate for words, rate in self.rates.items() if likeness.is_ecg_name(words)]
        plain = [rate for words, rate in self.rates.items() if not likeness.is_other_name(words)]
        return list(dict.fromkeys(named or plain or filter(None, [*self.rates.values(), self.fs])))

    def over(self, general: "Heading") -> "Heading":
        """This heading, with what it leaves unsaid taken from `general`."""
        said = {key: value for key, value in vars(self).items() if value not in (None, {}, [])}
        return replace(general, **said)


def in_line(text: str) -> Iterator[str]:
    """The line itself, or if it is JSON each of its entries as `path/key: value`."""
    try:
        pending = [("", json.loads(text))] if text.startswith("{") else []
    except (ValueError, RecursionError):
        pending = []
    if not pending:
        yield text
    while pending:
        path, entries = pending.pop(0)
        for key, value in entries.items():
            if isinstance(value, dict):
                pending.append((f"{path}{key}/", value))
            elif not isinstance(value, list):
                yield f"{path}{key}: {value}"


def is_keyed(text: str) -> bool:
    """Whether text starts by stating a rate, a baseline or a unit."""
    names_unit = (named := _UNITS.match(text)) and unit_names.standard(named[1])
    return bool(names_unit) or any(key.match(text) for key in (_RATE, _PERIOD, _BASELINE))


def rate_in(text: str) -> str | None:
    return stated[0] if (stated := _RATE.search(text) or _ANY_RATE.search(text)) else None


def take(heading: Heading, text: str) -> bool:
    """Add what one statement says. Returns whether it gave a rate, a scale or a unit."""
    text = text[:500]
    return any([_take_rates(heading, text), _take_scale(heading, text), _take_words(heading, text)])


def _take_rates(heading: Heading, text: str) -> bool:
    rates = [(match, _hertz(match)) for match in _RATE.finditer(text)]
    if not rates and (period := _PERIOD.search(text) or _PER_SAMPLE.search(text)):
        seconds = unit_names.SECONDS.get(unit_names.standard(_unit_in(period)) or "", 0)
        interval = _value(period) * seconds
        rates = [(period, _within(1 / interval if interval else 0, MIN_RATE, MAX_RATE))]
    if not rates and (match := _PER_SECOND.search(text) or _BARE_RATE.search(text)):
        rates = [(match, _within(_hertz(match) or 0, 100, MAX_RATE))]
    if not rates and _NAMED_RATE.search(text) and not _OTHER_FREQUENCY.search(text):
        rates = [(match, _hertz(match)) for match in _ANY_RATE.finditer(text)]
    if not rates and (loose := _ANY_RATE.search(text)) and not _OTHER_FREQUENCY.search(text):
        heading.loose_fs = heading.loose_fs or _within(_hertz(loose) or 0, 100, MAX_RATE)
    end = 0
    for match, rate in rates:
        after = text[match.end() :] if len(rates) == 1 else ""
        words = re.sub(r"(?i)rate", "", f"{text[end : match.start()]} {after}")
        end = match.end()
        if rate and len(heading.rates) < 64:
            heading.fs = heading.fs or rate
            heading.rates[f"{words} {rate}"] = rate
    return any(rate for _, rate in rates)


def _take_scale(heading: Heading, text: str) -> bool:
    is_taken = False
    for pattern in (_GAIN, _KEYED_GAIN, _STEP):
        if (scale := pattern.search(text)) and (size := unit_names.millivolts(scale["unit"])):
            value = _value(scale)
            gain = 1 / (value * size) if pattern is _STEP and value else value / size
            heading.gain, is_taken = _within(gain, MIN_GAIN, MAX_GAIN), True
    if (baseline := _BASELINE.search(text)) and abs(int(baseline[1])) <= MAX_BASELINE:
        heading.baseline, is_taken = int(baseline[1]), True
    return is_taken


def _take_words(heading: Heading, text: str) -> bool:
    pair = _PAIR.fullmatch(text)
    if _BEGAN.search(text) and (dated := _DATED.search(text)) and not likeness.is_personal(text):
        heading.began = heading.began or Moment.parse(dated[0])
    if pair and LEAD_WORD.fullmatch(pair[1].rpartition("/")[2].strip()):
        heading.lead = pair[2]
    elif named := _UNITS.search(text):
        unit = unit_names.standard(named[1])
        heading.unit = heading.unit if unit in (None, *unit_names.SECONDS) else unit
        return unit is not None
    elif pair and pair[2] != "V" and unit_names.millivolts(pair[2]):
        heading.unit = heading.unit or unit_names.standard(pair[2])
    elif not _NOT_THE_SIGNAL.search(text):
        words = [word for word in _IN_WORDS.findall(text) if unit_names.millivolts(word)]
        words += [w for w in re.findall(r"(?<!\d )\b\w+volt\w*", text) if unit_names.millivolts(w)]
        units = set(map(unit_names.standard, words))
        if len(units) == 1 and (likeness.is_ecg_name(text) or not likeness.is_other_name(text)):
            heading.unit = heading.unit or units.pop()
    return False


def _unit_in(match: re.Match[str]) -> str:
    return match["after"] or match.groupdict().get("before") or ""


def _value(match: re.Match[str]) -> float:
    text = match["value"]
    return cells.number(text, "," if text.rfind(",") > text.rfind(".") else ".") or 0.0


def _hertz(match: re.Match[str]) -> float | None:
    value = _value(match)
    # No ECG is sampled at 1.024 Hz: that mark separates thousands.
    in_thousands = value < 20 and re.fullmatch(r"\d+[.,]\d{3}", match["value"])
    if _unit_in(match).lower() == "khz" or in_thousands:
        value *= 1000
    return _within(value, MIN_RATE, MAX_RATE)


def _within(value: float, low: float, high: float) -> float | None:
    return float(f"{value:.12g}") if low <= value <= high else None
