// Chooses round values to label along an axis.

import { formatNumber } from "./numbers.js";
import { Rational } from "./rational.js";

const MAX_TICK_LENGTH = 7; // characters; longer labels count from an origin instead

/**
 * Returns up to about `maxCount` ticks, as { position, label }, within a range of positions, and
 * the `origin` that their labels count from, which is "" unless the zoom is deep.
 */
export function parameterTicks(scale, range, maxCount) {
  const listed = ticksInRange(scale, range, scale.listed);
  if (listed.length > 1 || scale.listed.length === 1) {
    return { origin: "", ticks: thinOut(listed, maxCount) };
  }
  const [low, high] = range.map((position) => scale.valueAt(position));
  if (scale.logRatio && high.toFloat() > 9 * low.toFloat()) {
    const labelOf = (text) => formatNumber(Number(text));
    const ticks = ticksInRange(scale, range, logarithmicValues(low, high), labelOf);
    return { origin: "", ticks: thinOut(ticks, maxCount) };
  }
  const values = linearValues(low, high, maxCount);
  if (values.every((text) => text.length <= MAX_TICK_LENGTH)) {
    return { origin: "", ticks: ticksInRange(scale, range, values) };
  }
  const origin = values.reduce((best, text) => (text.length < best.length ? text : best));
  const offsetOf = (text) =>
    formatNumber(Rational.parse(text).minus(Rational.parse(origin)).toFloat());
  return {
    origin: origin === "0" ? "" : origin,
    ticks: ticksInRange(scale, range, values, offsetOf),
  };
}

/** Returns six round values from `low` upwards, at least a fifth of `span` apart. */
export function roundValues(low, span) {
  const roughStep = span / 5;
  const power = 10 ** Math.floor(Math.log10(roughStep));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= roughStep) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: 6 }, (_, n) => (first + n) * step);
}

function ticksInRange(scale, [from, to], values, labelOf = (text) => text) {
  return values
    .map((text) => ({ position: scale.positionOf(Rational.parse(text)), label: labelOf(text) }))
    .filter(({ position }) => Math.abs(2 * position - from - to) <= (to - from) * (1 + 1e-9));
}

function thinOut(ticks, maxCount) {
  const stride = Math.ceil(ticks.length / (maxCount + 1));
  return ticks.filter((_, n) => n % stride === 0);
}

/** Writes the powers of ten around a range, with 2 and 5 times each if they are few. */
function logarithmicValues(low, high) {
  const [first, last] = [low, high].map((end) => Math.floor(Math.log10(end.toFloat()) + 1e-9));
  const factors = last - first < 3 ? [1, 2, 5] : [1];
  const exponents = Array.from({ length: last - first + 1 }, (_, n) => first + n);
  return exponents.flatMap((exponent) => factors.map((factor) => `${factor}e${exponent}`));
}

/** Writes the multiples of a round step that cover a range, exactly. */
function linearValues(low, high, maxCount) {
  const roughStep = Math.max(high.minus(low).toFloat(), 1e-90) / maxCount;
  const exponent = Math.floor(Math.log10(roughStep));
  const factor = [1, 2, 5].find((each) => each * 10 ** exponent >= roughStep * 0.999) ?? 10;
  const step = Rational.parse(`${factor}e${exponent}`);
  const first = low.dividedBy(step).floor();
  return Array.from({ length: maxCount + 2 }, (_, n) =>
    step.times(new Rational(first + BigInt(n))).toDecimal(exponent),
  );
}
