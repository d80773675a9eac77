// Finds the phase of every pixel of the viewport from the formulas, in floats.
//
// The viewport is halved again and again. A region is settled in a rectangle once the signs of
// its curves' Bernstein coefficients decide it, so only small squares along the borders are worked
// out pixel by pixel. The picture is an estimate: only the verdict at the selected point is exact.

import {
  absolute,
  bernsteinBasis,
  bernsteinSign,
  dot,
  fixFirstVariable,
  largest,
  subdivide,
} from "./bernstein.js";
import { Rational } from "./rational.js";
import { TRUE, truthOfRegion, UNKNOWN } from "./regions.js";

const LEAF_SIZE = 32; // pixels, so that a row of a square that is not halved is one word of bits
const ALL_BITS = -1;
const SAMPLE_OFFSET = [0.5137, 0.4709]; // near a pixel's centre, but off the diagonals
const ROUNDING = 2 ** -53;
const RESOLUTION = 2 ** -43; // about 1,000 roundings, which is one for each pixel across

/** The coefficients and signs of curves over one rectangle, computed when first asked for. */
class Rectangle {
  #coefficients = new Map();
  #signs = new Map();

  constructor(computeCoefficients, parent = null) {
    this.computeCoefficients = computeCoefficients;
    this.parent = parent;
  }

  part(axis, from, to) {
    return new Rectangle((curve) => subdivide(this.coefficients(curve), axis, from, to), this);
  }

  coefficients(curve) {
    if (!this.#coefficients.has(curve)) {
      this.#coefficients.set(curve, this.computeCoefficients(curve));
    }
    return this.#coefficients.get(curve);
  }

  /** Returns 1 or -1 if the curve keeps that sign here, and 0 if it may not. */
  sign(curve) {
    if (!this.#signs.has(curve)) {
      const inherited = this.parent?.sign(curve);
      this.#signs.set(curve, inherited ? inherited : bernsteinSign(this.coefficients(curve)));
    }
    return this.#signs.get(curve);
  }

  /** The curves whose signs were not inherited. */
  get testedCurves() {
    return [...this.#coefficients.keys()];
  }
}

export class PhaseRaster {
  /** Each phase is the ascending list of the regions that hold in it. */
  phases = [];
  #phaseIndices = new Map();

  /** `viewport` has a range of positions for each axis. Row 0 of the pixels is at the bottom. */
  constructor(data, regions, viewport, size) {
    this.data = data;
    this.viewport = viewport;
    this.size = size;
    this.phaseOfPixel = new Int32Array(size[0] * size[1]);

    /** An estimate of whether floats tell the pixels apart, and each curve from rounding errors. */
    this.isResolved = viewport.every(([from, to]) => to - from > RESOLUTION * to);
    const spans = size.map((length) => [0, length]);
    const root = new Rectangle((curve) => this.#restrict(data.curves[curve].coefficients, spans));
    this.#fillRectangle(root, spans, [...new Set(regions)], []);

    this.pixelCounts = new Int32Array(this.phases.length);
    for (const phase of this.phaseOfPixel) this.pixelCounts[phase]++;
  }

  positionAt(axis, pixel) {
    const [from, to] = this.viewport[axis] ?? [0, 1];
    return from + ((to - from) * pixel) / this.size[axis];
  }

  normalisedAt(axis, pixel) {
    const position = this.positionAt(axis, pixel);
    return this.data.scales[axis]?.normalisedAt(position) ?? position;
  }

  /** Returns the exact value of an axis at a pixel. Any will do for an axis that is not swept. */
  valueAt(axis, pixel) {
    return this.data.scales[axis]?.valueAt(this.positionAt(axis, pixel)) ?? new Rational(0n);
  }

  /** Turns Bernstein coefficients over the whole box into those over some spans of pixels. */
  #restrict(coefficients, spans) {
    const [xRange, yRange] = spans.map((ends, axis) =>
      ends.map((pixel) => this.normalisedAt(axis, pixel)),
    );
    return subdivide(subdivide(coefficients, 0, ...xRange), 1, ...yRange);
  }

  /**
   * Estimates whether rounding errors may move a curve by over a pixel within a rectangle. That
   * happens in a deep zoom, and where its terms cancel, as those of (x - 1000)^6 do in a wide box.
   */
  #isLostInRounding(curve, rectangle, spans) {
    const threshold = ROUNDING * Math.max(...spans.map(([from, to]) => to - from));
    const size = largest(absolute(rectangle.coefficients(curve)));
    if (size >= threshold) return false; // No coefficient over the whole box exceeds 1.
    const withoutCancellation = this.#restrict(
      absolute(this.data.curves[curve].coefficients),
      spans,
    );
    return size < threshold * largest(withoutCancellation);
  }

  /** `spans` are the rectangle's pixels. The `inherited` regions are known to hold all over it. */
  #fillRectangle(rectangle, spans, candidates, inherited) {
    const truthOfInequality = ([curve, sign]) => UNKNOWN + sign * rectangle.sign(curve);
    const truths = candidates.map((region) =>
      truthOfRegion(this.data.regions[region], truthOfInequality),
    );
    if (rectangle.testedCurves.some((curve) => this.#isLostInRounding(curve, rectangle, spans))) {
      this.isResolved = false;
    }
    const holding = [...inherited, ...candidates.filter((_, n) => truths[n] === TRUE)];
    const undecided = candidates.filter((_, n) => truths[n] === UNKNOWN);
    const lengths = spans.map(([from, to]) => to - from);
    if (!undecided.length) {
      const phase = this.#phaseIndex(holding);
      const [[left, right], [bottom, top]] = spans;
      for (let y = bottom; y < top; y++) {
        this.phaseOfPixel.fill(phase, y * this.size[0] + left, y * this.size[0] + right);
      }
    } else if (Math.max(...lengths) <= LEAF_SIZE) {
      this.#fillPixels(rectangle, spans, undecided, holding);
    } else {
      const axis = lengths[1] > lengths[0] ? 1 : 0;
      const [from, to] = spans[axis];
      const cut = from + LEAF_SIZE * Math.ceil(lengths[axis] / LEAF_SIZE / 2);
      const t = this.#localCoordinate(axis, spans[axis], cut);
      const [first, second] = [rectangle.part(axis, 0, t), rectangle.part(axis, t, 1)];
      this.#fillRectangle(first, spans.with(axis, [from, cut]), undecided, holding);
      this.#fillRectangle(second, spans.with(axis, [cut, to]), undecided, holding);
    }
  }

  /** Returns how far through a span of pixels one of them lies, in proportion to the value. */
  #localCoordinate(axis, [from, to], pixel) {
    const [low, high] = [this.normalisedAt(axis, from), this.normalisedAt(axis, to)];
    return high > low ? (this.normalisedAt(axis, pixel) - low) / (high - low) : 0.5;
  }

  /** Decides the regions at each pixel of a small square, a whole row of pixels at a time. */
  #fillPixels(rectangle, spans, undecided, holding) {
    const [width, height] = spans.map(([from, to]) => to - from);
    const positive = this.#positiveBits(rectangle, spans);
    const clauseBits = (clause, y) =>
      clause.reduce(
        (bits, [curve, sign]) => bits | (sign > 0 ? positive(curve)[y] : ~positive(curve)[y]),
        0,
      );
    const formulaBits = (formula, y) =>
      formula.reduce((bits, clause) => (bits ? bits & clauseBits(clause, y) : 0), ALL_BITS);

    // Partition refinement: each region splits every group of pixels into those in it and the rest.
    const regionsOfGroup = [[]];
    const groupOfPixel = new Int32Array(width * height);
    for (const region of undecided) {
      const { inside, outside } = this.data.regions[region];
      const splitOff = [];
      for (let y = 0; y < height; y++) {
        let bits = inside.reduce((all, formula) => all & formulaBits(formula, y), ALL_BITS);
        bits = outside.reduce((all, formula) => all & ~formulaBits(formula, y), bits);
        if (!bits) continue;
        for (let x = 0, n = y * width; x < width; x++, n++) {
          if (!((bits >>> x) & 1)) continue;
          const group = groupOfPixel[n];
          splitOff[group] ??= regionsOfGroup.push([...regionsOfGroup[group], region]) - 1;
          groupOfPixel[n] = splitOff[group];
        }
      }
    }
    const phaseOfGroup = [];
    for (let y = 0, n = 0; y < height; y++) {
      for (let x = 0; x < width; x++, n++) {
        const group = groupOfPixel[n];
        phaseOfGroup[group] ??= this.#phaseIndex([...holding, ...regionsOfGroup[group]]);
        this.phaseOfPixel[(spans[1][0] + y) * this.size[0] + spans[0][0] + x] = phaseOfGroup[group];
      }
    }
  }

  /** Returns a function from a curve to a word for each row, with bits set where it is positive. */
  #positiveBits(rectangle, spans) {
    const knownBases = [[], []];
    const basesAlong = (axis, degree) => {
      const [from, to] = spans[axis];
      knownBases[axis][degree] ??= Array.from({ length: to - from }, (_, n) => {
        const sample = from + n + SAMPLE_OFFSET[axis];
        return bernsteinBasis(degree, this.#localCoordinate(axis, spans[axis], sample));
      });
      return knownBases[axis][degree];
    };
    const computeRows = (curve) => {
      const sign = rectangle.sign(curve);
      const rows = new Int32Array(LEAF_SIZE).fill(sign > 0 ? ALL_BITS : 0);
      if (sign) return rows;
      const coefficients = rectangle.coefficients(curve);
      const yBases = basesAlong(1, coefficients[0].length - 1);
      basesAlong(0, coefficients.length - 1).forEach((xBasis, x) => {
        const column = fixFirstVariable(coefficients, xBasis);
        for (let y = 0; y < yBases.length; y++) {
          if (dot(column, yBases[y]) > 0) rows[y] |= 1 << x;
        }
      });
      return rows;
    };
    const knownRows = [];
    return (curve) => {
      knownRows[curve] ??= computeRows(curve);
      return knownRows[curve];
    };
  }

  #phaseIndex(regions) {
    const sorted = regions.toSorted((a, b) => a - b);
    const key = sorted.join();
    if (!this.#phaseIndices.has(key)) this.#phaseIndices.set(key, this.phases.push(sorted) - 1);
    return this.#phaseIndices.get(key);
  }
}
