// An axis. A place runs from 0 to 1 along it as drawn, and a share in proportion to the value.

import { Exact } from "./exact.js";

const LONGEST_TICK = 7;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Which stretch between ascending `edges` holds a value; beyond them, the first or last. */
export function stretchOf(edges, value) {
  let [low, high] = [0, edges.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = edges[middle] <= value ? [middle, high] : [low, middle];
  }
  return low;
}

export class Ruler {
  constructor(described) {
    Object.assign(this, described);
    this.start = Exact.parse(this.low);
    this.end = Exact.parse(this.high);
    this.width = this.end.minus(this.start);
  }

  share(place) {
    if (this.growth) return Math.expm1(place * this.growth) / Math.expm1(this.growth);
    if (!this.knots.length) return place;
    const steps = place * (this.knots.length - 1);
    const n = clamp(Math.floor(steps), 0, this.knots.length - 2);
    return this.knots[n] + (steps - n) * (this.knots[n + 1] - this.knots[n]);
  }

  shareOf(value) {
    return value.minus(this.start).over(this.width).float();
  }

  placeOf(value) {
    const share = this.shareOf(value);
    if (this.growth) return Math.log1p(share * Math.expm1(this.growth)) / this.growth;
    if (!this.knots.length) return share;
    const n = stretchOf(this.knots, share);
    const steps = n + (share - this.knots[n]) / (this.knots[n + 1] - this.knots[n]);
    return steps / (this.knots.length - 1);
  }

  value(place) {
    return this.start.plus(this.width.times(Exact.of(this.share(place))));
  }

  /** The range is open, except that a list has its ends. */
  holds(value) {
    if (this.knots.length) return !value.isBelow(this.start) && !this.end.isBelow(value);
    return this.start.isBelow(value) && value.isBelow(this.end);
  }

  /** The value at a place as a short decimal, off by less than `step` places. */
  spell(place, step, direction = 0) {
    const reach = Math.max(step, 1e-15 * place, 1e-30);
    const change = this.share(place + reach) - this.share(place);
    const power = Math.floor(Math.log10(Math.max(change, 1e-40) * this.width.float()));
    const text = this.value(place).spell(power, direction);
    if (place > 0 && place < 1 && this.holds(Exact.parse(text))) return text;
    return place < 0.5 ? this.low : this.high;
  }

  /** What pointing at a place means. */
  point(place, step) {
    if (this.discrete) return this.listed[Math.round(place * (this.listed.length - 1))];
    return this.spell(clamp(place, 1.5 * step, 1 - 1.5 * step), step);
  }

  /** Up to about `most` round values in a window, and the origin that their labels count from. */
  ticks([from, to], most) {
    const [low, high] = [this.value(from), this.value(to)];
    const placed = (texts, origin = "") => ({
      origin,
      ticks: texts
        .map(([text, label]) => ({ place: this.placeOf(Exact.parse(text)), label: label ?? text }))
        .filter(({ place }) => Math.abs(2 * place - from - to) <= (to - from) * (1 + 1e-9)),
    });
    const thinned = (found) => {
      const stride = Math.ceil(found.ticks.length / (most + 1));
      return { ...found, ticks: found.ticks.filter((_, n) => n % stride === 0) };
    };
    const listed = placed(this.listed.map((text) => [text]));
    if (listed.ticks.length > 1 || this.listed.length === 1) return thinned(listed);
    if (this.growth && high.float() > 9 * low.float()) {
      const [first, last] = [low, high].map((end) => Math.floor(Math.log10(end.float()) + 1e-9));
      const factors = last - first < 3 ? [1, 2, 5] : [1];
      const powers = Array.from({ length: last - first + 1 }, (_, n) => first + n);
      const texts = powers.flatMap((power) => factors.map((factor) => `${factor}e${power}`));
      return thinned(placed(texts.map((text) => [text, shortNumber(Number(text))])));
    }
    const rough = Math.max(high.minus(low).float(), 1e-90) / most;
    const power = Math.floor(Math.log10(rough));
    const factor = [1, 2, 5, 10].find((each) => each * 10 ** power >= rough * 0.999) ?? 10;
    const step = Exact.parse(`${factor}e${power}`);
    const first = low.over(step).floor();
    const texts = Array.from({ length: most + 2 }, (_, n) =>
      step.times(new Exact(first + BigInt(n))).spell(power),
    );
    if (texts.every((text) => text.length <= LONGEST_TICK))
      return placed(texts.map((text) => [text]));
    const origin = texts.reduce((best, text) => (text.length < best.length ? text : best));
    const offset = (text) => shortNumber(Exact.parse(text).minus(Exact.parse(origin)).float());
    return placed(
      texts.map((text) => [text, offset(text)]),
      origin === "0" ? "" : origin,
    );
  }
}

export function shortNumber(value, digits = 4) {
  if (!Number.isFinite(value)) return "undefined";
  const rounded = Number(value.toPrecision(digits));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e9);
  return isPlain ? String(rounded) : rounded.toExponential();
}
