// Rational numbers, so that a coordinate means the decimal as typed, however deep the zoom.

const bitsOf = (integer) => (integer < 0n ? -integer : integer).toString(16).length * 4;

export class Exact {
  constructor(above, below = 1n) {
    this.above = below < 0n ? -above : above;
    this.below = below < 0n ? -below : below;
  }

  /** A decimal or a fraction; null for anything else. */
  static parse(text) {
    const parts = text.trim().replace("−", "-").split("/").map(Exact.#decimal);
    if (parts.length > 2 || parts.includes(null) || parts[1]?.above === 0n) return null;
    return parts.length === 2 ? parts[0].over(parts[1]) : parts[0];
  }

  static #decimal(text) {
    const found = /^([+-]?)(\d{0,120})\.?(\d{0,120})(?:e([+-]?\d{1,3}))?$/i.exec(text.trim());
    if (!found || !(found[2] || found[3])) return null;
    const digits = new Exact(BigInt(found[1] + found[2] + found[3]));
    return digits.times(Exact.tenTo(Number(found[4] ?? 0) - found[3].length));
  }

  static tenTo(power) {
    const size = 10n ** BigInt(Math.abs(power));
    return power < 0 ? new Exact(1n, size) : new Exact(size);
  }

  static of(float) {
    return Exact.parse(float.toExponential(17));
  }

  plus(other) {
    return new Exact(this.above * other.below + other.above * this.below, this.below * other.below);
  }

  minus(other) {
    return this.plus(new Exact(-other.above, other.below));
  }

  times(other) {
    return new Exact(this.above * other.above, this.below * other.below);
  }

  over(other) {
    return new Exact(this.above * other.below, this.below * other.above);
  }

  isBelow(other) {
    return this.minus(other).above < 0n;
  }

  floor() {
    const quotient = this.above / this.below;
    return quotient * this.below > this.above ? quotient - 1n : quotient;
  }

  float() {
    const shift = 80 + bitsOf(this.below) - bitsOf(this.above);
    return Number((this.above << BigInt(shift)) / this.below) * 2 ** -shift;
  }

  /** As a decimal, rounded to a multiple of 10^power: to the nearest, or down (-1) or up (1). */
  spell(power, direction = 0) {
    const scaled = this.over(Exact.tenTo(power));
    const count =
      direction > 0
        ? -new Exact(0n).minus(scaled).floor()
        : scaled.plus(new Exact(direction ? 0n : 1n, 2n)).floor();
    const places = Math.max(0, -power);
    const size = (count < 0n ? -count : count) * 10n ** BigInt(Math.max(0, power));
    const digits = size.toString().padStart(places + 1, "0");
    const cut = digits.length - places;
    const text = `${digits.slice(0, cut)}.${digits.slice(cut)}`.replace(/\.?0*$/, "");
    return (count < 0n ? "-" : "") + text;
  }
}

/** The sign of a polynomial, given as [power of x, power of y, coefficient], at an exact point. */
export function exactSign(terms, point) {
  const weights = point.map(({ above, below }, axis) => {
    const degree = Math.max(...terms.map((term) => term[axis]));
    return Array.from(
      { length: degree + 1 },
      (_, n) => above ** BigInt(n) * below ** BigInt(degree - n),
    );
  });
  let total = 0n;
  for (const [i, j, coefficient] of terms) {
    total += BigInt(coefficient) * weights[0][i] * weights[1][j];
  }
  return Number(total > 0n) - Number(total < 0n);
}
