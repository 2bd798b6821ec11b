"""Batches for training: real and composed strips, stretched, mixed and spoiled."""

import numpy as np
from numpy.random import Generator

from atrialab.dsp import true_runs
from atrialab_plugins.unet.grid import (
    BLOCK,
    CHANNELS,
    QRS,
    RATE_HZ,
    RHYTHMS,
    Floats,
    T,
    features,
    normalise,
)
from atrialab_plugins.unet.training.compose import Composer, any_of, choose_leads, stretch
from atrialab_plugins.unet.training.noise import Noise, RecordedNoise
from atrialab_plugins.unet.training.rhythms import Rhythm, log_uniform
from atrialab_plugins.unet.training.strips import STRIP_HZ, Source, Strip, rhythm_marks

# Leads: records in a batch, samples in a record.
SHAPES = {1: (24, 1280), 2: (16, 1280), 3: (14, 1152), 6: (9, 1152), 12: (6, 1152)}
LEAD_CYCLE = (1, 12, 2, 1, 12, 2, 1, 6, 12, 1, 2, 12, 3)
COMPOSED_SHARE = {1: 0.33, 2: 0.5, 3: 0.35, 6: 0.25, 12: 0.15}
SLOWEST, FASTEST = 0.82, 1.32
WITHOUT_P_STRETCH = 1.12  # less, since the rate itself tells flutter from sinus rhythm
SPLICED_SHARE = 0.06
TALL_T_SHARE = 0.08
HURRIED_SHARE = 0.15  # of the records with P waves, sped up to a fast sinus rhythm
HURRIED_CYCLE_S, MOST_HURRIED = (0.36, 0.48), 1.8
POOL = 150  # composing is slow, so each strip is used a few times
REUSE = 3.5


class Batches:
    def __init__(self, sources: list[Source], noise: RecordedNoise, rng: Generator) -> None:
        self.rng, self.sources = rng, sources
        self.noise = Noise(noise, rng)
        most = max(source.strip.leads for source in sources)
        self.cycle = [leads for leads in LEAD_CYCLE if leads <= most]
        self.pools: dict[int, list[tuple[Strip, Rhythm]]] = {leads: [] for leads in self.cycle}
        self.use_guesses([])

    def use_guesses(self, guessed: list[Source]) -> None:
        """Also draw on records that the network has labelled."""
        sources = self.sources + guessed
        self.real = {n: [s for s in sources if s.strip.leads >= n] for n in self.pools}
        self.summed_weights = {n: np.cumsum([s.weight for s in self.real[n]]) for n in self.pools}
        self.composers = {n: Composer(sources, n, self.rng) for n in self.pools}

    def draw(self, step: int) -> tuple[Floats, Floats, Floats]:
        """Features, marks and rhythms, shaped as `Network` takes and gives them."""
        leads = self.cycle[step % len(self.cycle)]
        records, samples = SHAPES[leads]
        signals = np.empty((records, leads, samples), np.float32)
        marks = np.empty((records, leads + 1, samples, CHANNELS), np.float32)
        rhythms = np.empty((records, samples // BLOCK, RHYTHMS), np.float32)
        for signal, mark, rhythm in zip(signals, marks, rhythms, strict=True):
            composed = self.composers[leads].clean and self.rng.random() < COMPOSED_SHARE[leads]
            strip, rhythm[:] = (self._composed if composed else self._real)(leads, samples)
            signal[:], mark[:] = strip.signal.T, strip.marks.transpose(1, 0, 2)
            self._augment(signal, mark, rhythm, bool(composed))
        self._splice(signals, marks, rhythms)
        inputs = features(normalise(signals.reshape(-1, samples)))
        return inputs.reshape(records, leads, -1, samples), marks, rhythms

    def _composed(self, leads: int, samples: int) -> tuple[Strip, Floats]:
        pool = self.pools[leads]
        if len(pool) < POOL or self.rng.random() < 1 / REUSE:
            pool.append(self.composers[leads].compose(int(samples * 1.15 * STRIP_HZ / RATE_HZ)))
            del pool[:-POOL]
        strip, rhythm = any_of(self.rng, pool)
        step = STRIP_HZ / RATE_HZ * log_uniform(self.rng, 0.9, 1.1)
        start = self.rng.random() * (len(strip.signal) - 1 - step * samples)
        return stretch(strip, start + step * np.arange(samples)), rhythm_marks(rhythm.atria)

    def _real(self, leads: int, samples: int) -> tuple[Strip, Floats]:
        rng, summed = self.rng, self.summed_weights[leads]
        source = self.real[leads][int(np.searchsorted(summed, rng.random() * summed[-1]))]
        whole, anchor = source.strip, source.anchors[rng.integers(len(source.anchors))]
        paces = (SLOWEST, FASTEST) if source.p_waves else (1 / WITHOUT_P_STRETCH, WITHOUT_P_STRETCH)
        pace = log_uniform(rng, *paces)
        if source.p_waves and rng.random() < HURRIED_SHARE:
            hurried = source.cycle_s / rng.uniform(*HURRIED_CYCLE_S)
            pace = hurried if 1 < hurried < MOST_HURRIED else pace
        step = STRIP_HZ / RATE_HZ * pace
        span, last = step * samples, len(whole.signal) - 1
        start = anchor - span * rng.uniform(0.2, 0.8)
        start = min(max(start, 0), last - span) if span < last else (last - span) * rng.random()
        positions = start + rng.random() + step * np.arange(samples)
        outside = (positions < 0) | (positions > last)
        positions = np.clip(positions, 0, last)
        strip = stretch(whole, positions).pick(choose_leads(rng, whole.leads, leads))
        middles = slice(BLOCK // 2, None, BLOCK)
        rhythm = source.rhythm[positions[middles].astype(np.intp)]
        strip.marks[outside], rhythm[outside[middles]] = np.nan, np.nan
        return strip, rhythm

    def _splice(self, signals: Floats, marks: Floats, rhythms: Floats) -> None:
        """Let some strips turn into the next one, since a rhythm can change at any beat."""
        blocks = rhythms.shape[1]
        for row in np.flatnonzero(self.rng.random(len(signals) - 1) < SPLICED_SHARE):
            block = self.rng.integers(blocks // 4, 3 * blocks // 4)
            cut = block * BLOCK
            jump = signals[row + 1, :, cut, None] - signals[row, :, cut, None]
            signals[row, :, cut:] = signals[row + 1, :, cut:] - jump
            marks[row, :, cut:], rhythms[row, block:] = (
                marks[row + 1, :, cut:],
                rhythms[row + 1, block:],
            )
            marks[row, :, cut - BLOCK // 2 : cut + BLOCK // 2] = np.nan

    def _raise_t_waves(self, signal: Floats, marks: Floats) -> None:
        """Make the T waves up to three times as tall as the QRS, as potassium or a lead can."""
        rng = self.rng
        bumps = np.zeros(signal.shape[1], np.float32)
        sharpness = rng.uniform(1, 3)
        for start, stop in true_runs(marks[-1, :, T] > 0.5):
            bumps[start:stop] = np.sin(np.linspace(0, np.pi, stop - start + 2)[1:-1]) ** sharpness
        heights = log_uniform(rng, 0.3, 3) * rng.uniform(0.5, 1.2, len(signal))
        signal += np.outer(heights, bumps)

    def _augment(self, signal: Floats, marks: Floats, rhythm: Floats, composed: bool) -> None:
        rng, (leads, samples) = self.rng, signal.shape
        signal -= signal.mean(axis=1, keepdims=True)
        signal /= np.abs(signal[:, 4:] - signal[:, :-4]).max(axis=1, keepdims=True) + 1e-12
        if rng.random() < TALL_T_SHARE:
            self._raise_t_waves(signal, marks)
        if leads > 1 and rng.random() < 0.25:  # another placing of the electrodes
            signal += rng.uniform(-0.5, 0.5, (leads, 1)) * np.roll(signal, 1, axis=0)
        if rng.random() < 0.5:
            signal[rng.random(leads) < 0.4] *= -1
        severity = any_of(rng, (0, 0, 0, 0.15, 0.3, 0.5, 1))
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
            rhythm[off.start // BLOCK :] = rhythm_marks("noise")
