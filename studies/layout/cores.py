"""The cores that are laid out, each once: the layouts are cached."""

from typing import TYPE_CHECKING

from ...golden.errors import BadInput
from ...synth.layout import kit, tools
from ...synth.layout.settings import Settings
from ..common import standard

if TYPE_CHECKING:
    from ..common.laid_out import LaidOut

FITTED = ("turning-angle", "heart-rate", "etpc")
"""The wire model of `synth` is fitted to these."""

LEFT_OUT = ("patch", "beat-wavelet", "wavelet", "turning-angle-detector")
NAMES = (*LEFT_OUT[:2], *FITTED[:1], *LEFT_OUT[2:], *FITTED[1:])
"""The largest first, which keeps the processors busy to the end."""


def obstacle() -> str | None:
    """Why no layout can be made here, if that is so."""
    try:
        tools.require_all()
        kit.find()
    except BadInput as error:
        return str(error)
    return None


def laid_out(name: str) -> "LaidOut":
    from ...synth.layout.pipeline import lay_out
    from ..common.laid_out import LaidOut

    before = standard.analyse(name)
    layout = lay_out(before.mapped, kit.find(), Settings(before.clocks))
    return LaidOut(layout, before, standard.analyse(name, mapped=layout.mapped))


def if_at_hand(name: str) -> "LaidOut | None":
    """A clean layout that an earlier run has left in the cache."""
    if name not in NAMES or obstacle():
        return None
    from ...synth.layout.pipeline import is_laid_out

    before = standard.analyse(name)
    if not is_laid_out(before.mapped, kit.find(), Settings(before.clocks)):
        return None
    result = laid_out(name)
    return None if result.layout.remaining() else result
