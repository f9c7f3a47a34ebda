"""Each core on the signal and at the supply that the README's table and the layouts use."""

from typing import Any

from ... import records
from ...golden.etpc import EtpcParameters
from ...hdl import catalogue
from ...synth import flow
from . import hardware, noise

_SAMPLES = {"ads1292r": 4000, "node": 4000, "beat-wavelet": 7200, "etpc": 2000, "vss-cllms": 2000}
_SAMPLES |= {"max30003": 2048, "patch": 2048}
_USUAL_SAMPLES, _QUICK_SAMPLES = 20_480, 1000


def samples_for(name: str) -> int:
    return _SAMPLES.get(name, _USUAL_SAMPLES)


def analyse(name: str, quick: bool = False, **options: Any) -> flow.Analysis:
    """`options` go to `flow.analyse`. Without a library or a netlist, at the lowest good supply."""
    core, excerpt = catalogue.get(name), records.load()
    params = core.configure()
    fs = core.fixed_rate(params) or getattr(params, "fs", excerpt.fs)
    length = _QUICK_SAMPLES if quick else samples_for(name)
    if isinstance(params, EtpcParameters):
        samples = excerpt.samples[:length]
    else:
        samples = noise.counts(noise.resampled(excerpt.samples, excerpt.fs, fs))[:length]
    if options.keys() & {"library", "mapped"}:
        return flow.analyse(core, params, samples, fs, **options)
    return hardware.where_it_closes(
        lambda cells: flow.analyse(core, params, samples, fs, library=cells, **options)
    )
