// The phase of every pixel of a window, from the formulas.
//
// The window is halved again and again. A region drops out of a part as soon as the signs of its
// curves' nets settle it, and only small tiles along borders are worked out pixel by pixel.

import { basis, dot, narrowed, section, signOver, sizesOf } from "./nets.js";
import { NO, PERHAPS, verdict, YES } from "./regions.js";

const TILE = 32; // so that a row of a tile is one word of bits
const OFF_CENTRE = [0.5137, 0.4709]; // keeps samples off diagonals
const NOISE = 2 ** -43; // some 1,000 roundings: one for each pixel across

/** The nets and signs of curves over one rectangle of shares, worked out when first asked for. */
class Patch {
  #nets = new Map();
  #signs = new Map();

  constructor(source, parent = null) {
    this.source = source;
    this.parent = parent;
  }

  part(axis, from, to) {
    return new Patch((curve) => narrowed(this.net(curve), axis, from, to), this);
  }

  net(curve) {
    if (!this.#nets.has(curve)) this.#nets.set(curve, this.source(curve));
    return this.#nets.get(curve);
  }

  sign(curve) {
    if (!this.#signs.has(curve)) {
      this.#signs.set(curve, this.parent?.sign(curve) || signOver(this.net(curve)));
    }
    return this.#signs.get(curve);
  }

  get asked() {
    return [...this.#signs.keys()];
  }
}

export class Raster {
  /** The regions that hold in each phase, ascending. */
  phases = [];
  #known = new Map();

  /** `window` has a range of places for each ruler. Row 0 is at the bottom. */
  constructor(data, regions, rulers, window, size) {
    this.data = data;
    this.size = size;
    this.ids = new Int32Array(size[0] * size[1]);
    this.place = (axis, pixel) => {
      const [from, to] = window[axis] ?? [0, 1];
      return from + ((to - from) * pixel) / size[axis];
    };
    this.share = (axis, pixel) =>
      rulers[axis]?.share(this.place(axis, pixel)) ?? this.place(axis, pixel);

    const [across, upward] = size.map((end, axis) => [this.share(axis, 0), this.share(axis, end)]);
    const inWindow = (net) => narrowed(narrowed(net, 0, ...across), 1, ...upward);
    const root = new Patch((curve) => inWindow(data.curves[curve].net));
    this.#visit(
      root,
      [
        [0, size[0]],
        [0, size[1]],
      ],
      [...new Set(regions)],
      [],
    );

    const largest = (net) => Math.max(...net.map((column) => Math.max(...column.map(Math.abs))));
    const drowned = (curve) =>
      largest(root.net(curve)) < NOISE * largest(inWindow(sizesOf(data.curves[curve].net)));
    this.resolved =
      !root.asked.some(drowned) && window.every(([from, to]) => to - from > NOISE * to);
    this.counts = new Int32Array(this.phases.length);
    for (const id of this.ids) this.counts[id]++;
  }

  #visit(patch, spans, open, held) {
    const test = ([curve, sign]) => PERHAPS + sign * patch.sign(curve);
    const verdicts = open.map((region) => verdict(this.data.regions[region], test));
    const holding = [...held, ...open.filter((_, n) => verdicts[n] === YES)];
    const unsure = open.filter((_, n) => verdicts[n] !== YES && verdicts[n] !== NO);
    const lengths = spans.map(([from, to]) => to - from);
    if (!unsure.length) {
      const id = this.#idOf(holding);
      for (let y = spans[1][0]; y < spans[1][1]; y++) {
        this.ids.fill(id, y * this.size[0] + spans[0][0], y * this.size[0] + spans[0][1]);
      }
    } else if (Math.max(...lengths) <= TILE) {
      this.#tile(patch, spans, unsure, holding);
    } else {
      const axis = Number(lengths[1] > lengths[0]);
      const [from, to] = spans[axis];
      const cut = from + TILE * Math.ceil(lengths[axis] / TILE / 2);
      const t = this.#within(axis, spans[axis], cut);
      this.#visit(patch.part(axis, 0, t), spans.with(axis, [from, cut]), unsure, holding);
      this.#visit(patch.part(axis, t, 1), spans.with(axis, [cut, to]), unsure, holding);
    }
  }

  /** How far through a span of pixels one of them lies, by share. */
  #within(axis, [from, to], pixel) {
    const [low, high] = [this.share(axis, from), this.share(axis, to)];
    return high > low ? (this.share(axis, pixel) - low) / (high - low) : 0.5;
  }

  #tile(patch, spans, unsure, held) {
    const [width, height] = spans.map(([from, to]) => to - from);
    const positive = this.#signBits(patch, spans);
    const inClause = (clause, y) =>
      clause.reduce(
        (bits, [curve, sign]) => bits | (sign > 0 ? positive(curve)[y] : ~positive(curve)[y]),
        0,
      );
    const inFormula = (formula, y) =>
      formula.reduce((bits, clause) => bits && bits & inClause(clause, y), -1);

    // Each region parts the pixels of every kind so far into those within it and the rest.
    const kinds = [[]];
    const kindOf = new Int32Array(width * height);
    for (const region of unsure) {
      const { inside, outside } = this.data.regions[region];
      const parted = [];
      for (let y = 0; y < height; y++) {
        let bits = inside.reduce((all, formula) => all & inFormula(formula, y), -1);
        bits = outside.reduce((all, formula) => all & ~inFormula(formula, y), bits);
        for (let x = 0, n = y * width; bits && x < width; x++, n++) {
          if (!((bits >>> x) & 1)) continue;
          parted[kindOf[n]] ??= kinds.push([...kinds[kindOf[n]], region]) - 1;
          kindOf[n] = parted[kindOf[n]];
        }
      }
    }
    const ids = [];
    for (let y = 0, n = 0; y < height; y++) {
      for (let x = 0; x < width; x++, n++) {
        ids[kindOf[n]] ??= this.#idOf([...held, ...kinds[kindOf[n]]]);
        this.ids[(spans[1][0] + y) * this.size[0] + spans[0][0] + x] = ids[kindOf[n]];
      }
    }
  }

  /** For a curve, a word for each row of the tile, with a bit set where the curve is positive. */
  #signBits(patch, spans) {
    const [bases, words] = [[[], []], []];
    const weights = (axis, degree) => {
      const [from, to] = spans[axis];
      bases[axis][degree] ??= Array.from({ length: to - from }, (_, n) =>
        basis(degree, this.#within(axis, spans[axis], from + n + OFF_CENTRE[axis])),
      );
      return bases[axis][degree];
    };
    return (curve) => {
      if (words[curve]) return words[curve];
      const rows = new Int32Array(TILE).fill(patch.sign(curve) > 0 ? -1 : 0);
      if (!patch.sign(curve)) {
        const net = patch.net(curve);
        const upward = weights(1, net[0].length - 1);
        weights(0, net.length - 1).forEach((across, x) => {
          const column = section(net, across);
          for (let y = 0; y < upward.length; y++) rows[y] |= (dot(column, upward[y]) > 0) << x;
        });
      }
      words[curve] = rows;
      return rows;
    };
  }

  #idOf(regions) {
    const sorted = regions.toSorted((a, b) => a - b);
    const key = sorted.join();
    if (!this.#known.has(key)) this.#known.set(key, this.phases.push(sorted) - 1);
    return this.#known.get(key);
  }
}
