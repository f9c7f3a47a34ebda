"""One or two figures that say how well a configured core does its job on a signal."""

from typing import Any, NamedTuple

import numpy as np

from ...golden import heart_rate
from ...golden.etpc import Controller, EtpcParameters
from ...golden.metrics import bits_per_sample, distortion
from ...golden.parameters import Parameters
from ...golden.radio import DEFAULT_PATH_LOSS_DB, exchange, fading
from ...golden.samples import DEFAULT_WIDTH, Samples, limits
from ...hdl.core import Compressor, Core, Filter
from ..common import diagnosis, noise
from ..common.report import Column

_WANDER_HZ = 0.15


class Figure(NamedTuple):
    column: Column
    value: float | None


def figures(
    core: Core[Any], params: Parameters, samples: Samples, fs: float, reference: Samples | None
) -> list[Figure]:
    """From the model. The first is the one to plot. A core with no such measure has none."""
    if isinstance(core, Compressor):
        payload = core.pack(params, core.model(params, samples))
        error = distortion(samples, core.decode(params, payload, len(samples)).samples, bands=True)
        bits = bits_per_sample(len(payload), len(samples))
        return [
            Figure(Column("bits_per_sample", "Bits a sample", ".3f"), bits),
            Figure(Column("prd", "PRD, %", ".2f"), error.prd),
            Figure(Column("prdn", "PRDN, %", ".2f"), error.prdn),
            Figure(Column("wedd", "WEDD, %", ".2f"), error.wedd),
        ]
    if isinstance(core, Filter):
        return _filtering(core, params, samples, fs, reference)
    if isinstance(params, heart_rate.HeartRateParameters):
        beats = heart_rate.beat_samples(params, dict(core.model(params, samples)))
        score = diagnosis.match(diagnosis.detect(samples, fs), beats, fs)
        agreement = min(score.sensitivity, score.precision)
        return [Figure(Column("agreement", "Beats agreeing with sleepecg, %", ".2f"), agreement)]
    if isinstance(params, EtpcParameters):
        link = exchange(Controller(params), fading(10_000) - DEFAULT_PATH_LOSS_DB)
        return [
            Figure(Column("energy_saved", "Energy saved, %", ".1f"), link.energy_saved_percent),
            Figure(Column("packets_lost", "Packets lost, %", ".2f"), link.loss_percent),
        ]
    return []


def _filtering(
    core: Filter[Any], params: Parameters, samples: Samples, fs: float, reference: Samples | None
) -> list[Figure]:
    """Noise is added at 0 dB: the reference, or else mains and, for a fixed filter, wander."""
    rails = limits(getattr(params, "width", DEFAULT_WIDTH))
    mains = next(
        filter(None, (getattr(params, k, 0) for k in ("mains", "mains_hz", "notch_hz"))), 60
    )
    added = noise.sine(len(samples), fs, mains) if reference is None else reference.astype(float)
    if not core.takes_reference:
        added += noise.sine(len(samples), fs, _WANDER_HZ)
    elif core.needs_reference(params) and reference is None:
        reference = noise.counts(rails[1] / 12 * added)
    if not added.any() or np.ptp(samples) == 0:
        return [Figure(Column("snri", "SNRI, dB", ".2f"), None)]
    noisy = (samples + noise.counts(noise.at_snr(added, samples, 0))).clip(*rails)
    output = core.filtered(core.model(params, noisy, reference))
    # A fixed filter also reshapes and delays the ECG, which is not noise.
    wanted = samples if core.takes_reference else core.filtered(core.model(params, samples))
    gain = noise.decibels(noise.power(noisy - samples), noise.power(output - wanted))
    return [Figure(Column("snri", "SNRI, dB", ".2f"), gain)]
