"""Batches for training: real and composed strips, stretched, mixed and spoiled."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from .compose import Composer, any_of, choose_leads, stretch
from .grid import CHANNELS, QRS, RATE_HZ, Floats, features, normalise
from .noise import Noise
from .rhythms import log_uniform
from .strips import STRIP_HZ, Source, Strip

# Leads: records in a batch, samples in a record.
SHAPES = {1: (24, 1280), 2: (20, 1280), 3: (16, 1024), 6: (10, 1024), 12: (6, 1024)}
LEAD_CYCLE = (2, 12, 1, 2, 12, 2, 6, 1, 12, 2, 3, 12)
COMPOSED_SHARE = {1: 0.5, 2: 0.5, 3: 0.5, 6: 0.3, 12: 0.2}
GUESSED_SHARE = 0.35  # of the real strips, once the network has labelled some itself
SLOWEST, FASTEST = 0.82, 1.28
POOL = 150  # composing is slow, so each strip is used a few times
REUSE = 3.5


class Batches:
    def __init__(self, sources: list[Source], noise: Sequence[Floats], rng: Generator) -> None:
        self.rng, self.sources = rng, sources
        self.noise = Noise(noise, rng)
        most = max(source.strip.leads for source in sources)
        self.cycle = [leads for leads in LEAD_CYCLE if leads <= most]
        self.pools: dict[int, list[Strip]] = {leads: [] for leads in self.cycle}
        self.labelled = {n: [s for s in sources if s.strip.leads >= n] for n in self.pools}
        # Records with just these leads are what will be met with these leads.
        self.native = {
            n: [s for s in self.labelled[n] if s.strip.leads <= max(n, 2)] for n in self.pools
        }
        self.use_guesses([])

    def use_guesses(self, guessed: list[Source]) -> None:
        """Also draw on records that the network has labelled."""
        self.guessed = {n: [s for s in guessed if s.strip.leads >= n] for n in self.pools}
        self.composers = {n: Composer(self.sources + guessed, n, self.rng) for n in self.pools}

    def draw(self, step: int) -> tuple[Floats, Floats]:
        """Features and marks, shaped as `Network` takes and gives them."""
        leads = self.cycle[step % len(self.cycle)]
        records, samples = SHAPES[leads]
        signals = np.empty((records, leads, samples), np.float32)
        marks = np.empty((records, leads + 1, samples, CHANNELS), np.float32)
        for signal, mark in zip(signals, marks, strict=True):
            composed = self.composers[leads].clean and self.rng.random() < COMPOSED_SHARE[leads]
            strip = self._composed(leads, samples) if composed else self._real(leads, samples)
            signal[:], mark[:] = strip.signal.T, strip.marks.transpose(1, 0, 2)
            self._augment(signal, mark, bool(composed))
        inputs = features(normalise(signals.reshape(-1, samples)))
        return inputs.reshape(records, leads, -1, samples), marks

    def _composed(self, leads: int, samples: int) -> Strip:
        pool = self.pools[leads]
        if len(pool) < POOL or self.rng.random() < 1 / REUSE:
            pool.append(self.composers[leads].compose(int(samples * 1.15 * STRIP_HZ / RATE_HZ)))
            del pool[:-POOL]
        strip = any_of(self.rng, pool)
        step = STRIP_HZ / RATE_HZ * log_uniform(self.rng, 0.9, 1.1)
        start = self.rng.random() * (len(strip.signal) - 1 - step * samples)
        return stretch(strip, start + step * np.arange(samples))

    def _real(self, leads: int, samples: int) -> Strip:
        rng = self.rng
        guessed, labelled, native = self.guessed[leads], self.labelled[leads], self.native[leads]
        if guessed and rng.random() < GUESSED_SHARE:
            source = any_of(rng, guessed)
        else:
            source = any_of(rng, native if native and rng.random() < 0.5 else labelled)
        whole = source.strip
        step = STRIP_HZ / RATE_HZ * log_uniform(rng, SLOWEST, FASTEST)
        span, last = step * samples, len(whole.signal) - 1
        start = source.anchors[rng.integers(len(source.anchors))] - span * rng.uniform(0.2, 0.8)
        start = min(max(start, 0), last - span) if span < last else (last - span) * rng.random()
        positions = start + rng.random() + step * np.arange(samples)
        strip = stretch(whole, np.clip(positions, 0, last))
        strip.marks[(positions < 0) | (positions > last)] = np.nan
        return strip.pick(choose_leads(rng, whole.leads, leads))

    def _augment(self, signal: Floats, marks: Floats, composed: bool) -> None:
        rng, (leads, samples) = self.rng, signal.shape
        signal -= signal.mean(axis=1, keepdims=True)
        signal /= np.abs(signal[:, 4:] - signal[:, :-4]).max(axis=1, keepdims=True) + 1e-12
        if leads > 1 and rng.random() < 0.25:  # another placing of the electrodes
            signal += rng.uniform(-0.5, 0.5, (leads, 1)) * np.roll(signal, 1, axis=0)
        if rng.random() < 0.5:
            signal[rng.random(leads) < 0.4] *= -1
        severity = any_of(rng, (0, 0, 0.15, 0.3, 0.5, 1))
        for lead in signal:
            self.noise.spoil(lead, severity, floor=composed)
        if rng.random() < 0.03:  # a gap, which the core bridges with a straight line
            start, stop = np.sort(rng.integers(samples, size=2))
            lost = slice(None) if leads == 1 or rng.random() < 0.5 else slice(1)
            line = np.linspace(signal[lost, start], signal[lost, stop], stop - start)
            signal[lost, start:stop], marks[lost, start:stop] = line.T, np.nan
            marks[lost, start:stop, QRS] = 0
        if leads > 1 and rng.random() < 0.06:
            for index in rng.permutation(leads)[: rng.integers(1, max(leads // 2, 1) + 1)]:
                signal[index], marks[index] = self.noise.only_noise(samples), 0
        if rng.random() < 0.025:  # every lead is off, throughout or from some time on
            off = slice(0 if rng.random() < 0.6 else rng.integers(samples - RATE_HZ), None)
            size = log_uniform(rng, 0.05, 3)
            for lead in signal[:, off]:
                lead[:] = lead[0] + size * self.noise.only_noise(len(lead))
            marks[:, off] = 0
