"""Why a clock has no closed form, in the words of the model."""

from __future__ import annotations

import numpy as np

from ...graphmodel import connectivity
from ...graphmodel.errors import Message
from ...graphmodel.names import listing
from .exact_clocks import NoClosedClock
from .symbols import Symbols


def about_clock(symbols: Symbols, error: NoClosedClock) -> Message:
    """Name the clock that has no closed form, and the parameters that would have to be numbers."""
    model, chain, s = symbols.model, symbols.chain, symbols.model.structure
    runs = np.array([law == error.law and tuple(a) == error.arguments for law, a in zip(s.law, chain.arguments)])
    rates = chain.live & s.is_rate & runs[s.source] & (s.source != s.target)
    inner = rates & chain.keeps_clock
    label = connectivity.components(s.size, s.source[inner], s.target[inner])
    looped = np.bincount(label)[label] > 1
    state = int(looped.argmax() if error.looped else s.source[rates.argmax()] if rates.any() else runs.argmax())
    clock = model.clocks[s.clock_names[s.clock[state]]] if s.clock[state] >= 0 else None
    subject = f"the clock {clock.name}" if clock else f"the stay in {s.names[state]}"
    law = error.law.name.lower()
    if error.looped:
        loop = listing(s.named(label == label[state]))
        reason = f"the rates among {loop} form a loop while {subject} runs, and its law is {law}"
    else:
        reason = f"{subject} is {law}, and a rate can fire while it runs"
    involved = {n for x in (*chain.weight[rates], *error.arguments) for n in symbols.algebra.parameters(x)}
    others = [name for name in symbols.free if name not in involved]
    hint = "an exponential or Erlang law has one"
    hint += f"; so has --keep {','.join(others[:6])}" * bool(others) + "; --equations prints the equations"
    return Message("error", f"there is no closed form: {reason}", clock.position if clock else s.position(state), hint)
