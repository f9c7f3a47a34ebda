"""Read HL7 annotated ECG (aECG). Nothing is taken from its subject."""

import re
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from . import units as unit_names
from .errors import RecordError, damaged
from .moment import Moment
from .recording import Lead, Recording
from .source import Hints, LeadSource, Source, calibrated

_MAX_SIZE = 1 << 29  # bytes, since the document is parsed whole
_OTHER_ROOTS = {
    "RestingECG": "GE MUSE XML",
    "CardiologyXML": "GE CardioSoft XML",
    "restingecgdata": "Philips Sierra XML",
    "SchillerEDI": "Schiller XML",
    "HealthData": "Apple Health's index, whose ECGs are the CSV files in electrocardiograms/",
    "html": "a web page",
    "svg": "a drawing",
}


def read(path: Path, name: str, hints: Hints) -> Source:
    root = _parsed(path, name)
    if (kind := root.tag.rpartition("}")[2]) != "AnnotatedECG":
        what = _OTHER_ROOTS.get(kind, "XML, but not HL7 aECG")
        raise RecordError(f"{name} is {what}; export the ECG as HL7 aECG, DICOM, EDF or CSV")
    # A derived series, such as the median beats, lies deeper and is left out.
    series = root.findall("{*}component/{*}series")
    if not series:
        raise RecordError(f"{name} is HL7 aECG with no series of samples; export it again")
    index, notes = hints.part_of(name, len(series), "series")
    with damaged(name, "HL7 aECG"):
        sets = series[index].iterfind("{*}component/{*}sequenceSet")
        leads = [lead.noting(*notes) for each in sets for lead in _leads(name, series[index], each)]
    return LeadSource(name, "HL7 aECG", leads, hints)


def _parsed(path: Path, name: str) -> Element:
    from defusedxml import DefusedXmlException, ElementTree

    if path.stat().st_size > _MAX_SIZE:
        raise RecordError(f"{name} is XML of over 512 MB; export it as EDF")
    try:
        root: Element = ElementTree.parse(path, forbid_dtd=True).getroot()
    except DefusedXmlException:
        raise RecordError(
            f"{name} is XML with a DOCTYPE, whose entities and external references are refused; "
            "export it as HL7 aECG, which needs none"
        ) from None
    except (SyntaxError, LookupError, ValueError) as error:
        raise RecordError(f"{name} is not well-formed XML ({error}); export it again") from None
    return root


def _leads(name: str, series: Element, sequences: Element) -> list[Lead]:
    values = [
        (_attribute(sequence, "code", "code"), sequence.find("{*}value"))
        for sequence in sequences.iterfind("{*}component/{*}sequence")
    ]
    clock = next((value for code, value in values if code.startswith("TIME_")), None)
    period, unit = _quantity(clock, "increment")
    if clock is None or not period or (unit or "s") not in unit_names.SECONDS:
        raise RecordError(f"{name} is HL7 aECG with no time increment; export it again")
    fs = float(f"{1 / (period * unit_names.SECONDS[unit or 's']):.12g}")
    began = Moment.parse(_attribute(clock, "head", "value"))
    if began is None and (
        began := Moment.parse(_attribute(series, "effectiveTime/{*}low", "value"))
    ):
        offset, unit = _quantity(clock, "head")
        began = began.after((offset or 0) * unit_names.SECONDS.get(unit or "s", 1))

    leads = []
    for code, value in values:
        if value is None or value is clock:
            continue
        lead = re.sub(r"^AV(?=[RLF]$)", "aV", code.removeprefix("MDC_ECG_LEAD_"))
        try:
            digits = np.array(value.findtext("{*}digits", "").split(), dtype=np.int64)
        except (ValueError, OverflowError):
            raise RecordError(
                f"{name}: the digits of lead {lead} are not all integers; export it again"
            ) from None
        (step, unit), (origin, origin_unit) = _quantity(value, "scale"), _quantity(value, "origin")
        sizes = [unit_names.millivolts(text or "") for text in (origin_unit, unit)]
        origin = (origin or 0) * (sizes[0] / sizes[1] if sizes[0] and sizes[1] else 1)
        leads.append(
            replace(calibrated(Recording(name, lead, fs, digits), step, origin, unit), began=began)
        )
    return leads


def _attribute(parent: Element | None, tag: str, key: str) -> str:
    element = None if parent is None else parent.find("{*}" + tag)
    return "" if element is None else element.get(key, "")


def _quantity(parent: Element | None, tag: str) -> tuple[float | None, str | None]:
    value, unit = _attribute(parent, tag, "value"), _attribute(parent, tag, "unit")
    return float(value.replace(",", ".")) if value else None, unit_names.standard(
        unit
    ) or unit or None
