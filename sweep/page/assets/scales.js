// Where the values of a swept parameter lie along the map, as in sweep/drawing/scales.py.
//
// A position runs from 0 to 1 along the whole axis as it is drawn. A normalised value is
// (value - low) / (high - low). The two differ on logarithmic axes and on listed ones.

import { clamp, intervalIndex } from "./numbers.js";
import { Rational } from "./rational.js";

export class AxisScale {
  /** It takes every key that `_describe_axis` writes in sweep/page/document.py. */
  constructor(description) {
    Object.assign(this, description);
    this.start = Rational.parse(this.low);
    this.end = Rational.parse(this.high);
    this.width = this.end.minus(this.start);
  }

  normalisedAt(position) {
    if (this.logRatio) return Math.expm1(position * this.logRatio) / Math.expm1(this.logRatio);
    if (!this.knots.length) return position;
    const steps = position * (this.knots.length - 1);
    const n = clamp(Math.floor(steps), 0, this.knots.length - 2);
    return this.knots[n] + (steps - n) * (this.knots[n + 1] - this.knots[n]);
  }

  normalise(value) {
    return value.minus(this.start).dividedBy(this.width).toFloat();
  }

  positionOf(value) {
    const normalised = this.normalise(value);
    if (this.logRatio) return Math.log1p(normalised * Math.expm1(this.logRatio)) / this.logRatio;
    if (!this.knots.length) return normalised;
    const n = intervalIndex(this.knots, normalised);
    const steps = n + (normalised - this.knots[n]) / (this.knots[n + 1] - this.knots[n]);
    return steps / (this.knots.length - 1);
  }

  valueAt(position) {
    return this.start.plus(this.width.times(Rational.fromFloat(this.normalisedAt(position))));
  }

  /** The range is open, except that a listed axis includes its ends. */
  contains(value) {
    if (this.knots.length) return !value.isLessThan(this.start) && !this.end.isLessThan(value);
    return this.start.isLessThan(value) && value.isLessThan(this.end);
  }

  /** Writes the value at a position as a short decimal, whose position is within `tolerance`. */
  decimalAt(position, tolerance, rounding = "round") {
    // The lower limits keep the step within what floats resolve, and the logarithm finite.
    const step = Math.max(tolerance, 1e-15 * position, 1e-30);
    const change = this.normalisedAt(position + step) - this.normalisedAt(position);
    const exponent = Math.floor(Math.log10(Math.max(change, 1e-40) * this.width.toFloat()));
    const text = this.valueAt(position).toDecimal(exponent, rounding);
    if (position > 0 && position < 1 && this.contains(Rational.parse(text))) return text;
    return position < 0.5 ? this.low : this.high;
  }

  /** Writes the value that pointing at a position selects: a listed one, or one in the range. */
  pick(position, tolerance) {
    if (this.discrete) return this.listed[Math.round(position * (this.listed.length - 1))];
    return this.decimalAt(clamp(position, 1.5 * tolerance, 1 - 1.5 * tolerance), tolerance);
  }

  nearestGridIndex(position) {
    return intervalIndex(this.edges, position);
  }
}

/** Returns what one axis adds to the index, in a stored map, of the nearest grid point. */
export function gridOffset(scales, axis, position) {
  if (!scales[axis]) return 0;
  const stride = axis === 0 && scales[1] ? scales[1].centres.length : 1;
  return stride * scales[axis].nearestGridIndex(position);
}
