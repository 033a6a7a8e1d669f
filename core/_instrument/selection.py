"""Chooses the terms of one channel by their evidence, the strongest first."""

import dataclasses
import math
from collections.abc import Collection, Mapping, Sequence

from .._plugins.instrument import Fitted, Term, Trains
from .channels import Channel, Estimate

#: The log odds from which a term or a noise model is taken as shown.
SHOWN = 4.0
# An effect that the other channel has proved is refused if it makes χ²/2 worse by this much.
_REFUTED = 8.0
# An effect below this share of the signal moves no figure, and the gaps between bins can make one.
_NEGLIGIBLE = 1e-4
# An effect of more than this many times its greatest spread is some other fault.
_PLAUSIBLE = 3.0
_ALIKE = 0.8
# A fit that misses also lets terms absorb the model's error. A term is then kept only if it lowers
# χ² by this many times what is still missed, or if the data's rough part shows it.
_MODEL_ERROR = 2.0


def select(
    channel: Channel,
    start: Estimate,
    terms: Sequence[Term],
    forced: Collection[str],
    witnesses: Mapping[str, Fitted],
) -> Estimate:
    """Forward selection, and then each term once more, given the others."""

    def seen_by(term: Term, estimate: Estimate) -> Trains:
        return dataclasses.replace(estimate.trains, witness=witnesses.get(term.name))

    def best_added(offering: Sequence[Term], last: Estimate) -> tuple[Term, Estimate | None] | None:
        """The likeliest of these terms, and the fit with it if that bears it out."""
        offers = [
            (term, effect)
            for term in offering
            if term.name in forced or term.suspects(seen_by(term, last))[0]
            for effect in term.effects(seen_by(term, last))
        ]
        found = channel.evidence([effect for _, effect in offers], last) if offers else []
        scores = [one.log_factor + one.effect.log_odds for one in found]
        shown = [k for k, s in enumerate(scores) if s > SHOWN or offers[k][0].name in forced]
        hopeful = [term for (term, _), score in zip(offers, scores, strict=True) if score > 0]
        settled[:] = [term for term, _ in offers if term not in hopeful and term.name not in forced]
        if not shown:
            return None
        shown.sort(key=lambda k: -scores[k])
        term = offers[shown[0]][0]
        for k in (k for k in shown if offers[k][0] is term):
            effect = found[k].effect
            tried = channel.solve(last.effects | {term.name: effect}, last)
            gain = tried.gain_over(last)
            if effect.log_odds < math.inf:
                size, height = abs(tried.terms[term.name].size), last.trains.height[0]
                most = _PLAUSIBLE * offers[k][1].spread * (height if effect.gain else 1)
                odds = gain - found[k].occam + effect.log_odds
                holds = _NEGLIGIBLE * height < size <= most and odds > SHOWN - 1
                return term, tried if holds or term.name in forced else None
            if gain > -_REFUTED or not effect.replaces:
                return term, tried
        return term, None

    def without(names: Collection[str], last: Estimate) -> Estimate:
        return channel.solve({k: v for k, v in last.effects.items() if k not in names}, last)

    def forward(waiting: list[Term], estimate: Estimate) -> Estimate:
        while added := best_added(waiting, estimate):
            waiting.remove(added[0])
            # A strong flaw raises the noise, under which a weak one may lie hidden.
            if added[1] is None or added[1].noise > _ALIKE * estimate.noise:
                waiting = [term for term in waiting if term not in settled]
            estimate = added[1] or estimate
        return estimate

    def is_needed(name: str, estimate: Estimate) -> bool:
        fitted = estimate.terms[name]
        odds = fitted.effect.log_odds
        if name in forced or channel.rough_evidence(fitted, estimate) + odds > SHOWN:
            return True
        gain = estimate.gain_over(without([name], estimate))
        return gain + odds > max(SHOWN, _MODEL_ERROR * estimate.excess / 2)

    settled: list[Term] = []
    estimate = forward(list(terms), channel.solve({}, start))
    for _ in range(2 if estimate.terms else 0):
        channel.recentre(estimate)
        estimate = channel.solve(estimate.effects, estimate)
    for term in [term for term in terms if term.name in estimate.terms]:
        if estimate.terms[term.name].effect.log_odds < math.inf:
            estimate = forward([term], without([term.name], estimate))
    for name in list(estimate.terms):
        estimate = estimate if is_needed(name, estimate) else without([name], estimate)
    return channel.solve(estimate.effects, estimate) if estimate.terms else estimate
