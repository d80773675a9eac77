// Rational numbers, so that a coordinate means the decimal as typed, however deep the zoom.

/** The bits of a quotient that are kept on the way to a float, well above the 53 that it holds. */
const QUOTIENT_BITS = 80;

/** The number of bits in an integer, rounded up to a multiple of four. */
const bitLength = (integer) => (integer < 0n ? -integer : integer).toString(16).length * 4;

/** A fraction of two BigInts. Its denominator is positive, and it need not be in lowest terms. */
export class Rational {
  constructor(numerator, denominator = 1n) {
    this.numerator = denominator < 0n ? -numerator : numerator;
    this.denominator = denominator < 0n ? -denominator : denominator;
  }

  /** Reads a decimal or a fraction, and returns null for anything else. */
  static parse(text) {
    const parts = text.trim().replace("−", "-").split("/").map(Rational.#parseDecimal);
    if (parts.length > 2 || parts.includes(null) || parts[1]?.numerator === 0n) return null;
    return parts.length === 2 ? parts[0].dividedBy(parts[1]) : parts[0];
  }

  static #parseDecimal(text) {
    const match = /^([+-]?)(\d{0,120})\.?(\d{0,120})(?:e([+-]?\d{1,3}))?$/i.exec(text.trim());
    if (!match) return null;
    const [, sign, whole, decimals, exponent = 0] = match;
    if (!whole && !decimals) return null;
    const digits = new Rational(BigInt(sign + whole + decimals));
    return digits.times(Rational.powerOfTen(Number(exponent) - decimals.length));
  }

  static powerOfTen(exponent) {
    const power = 10n ** BigInt(Math.abs(exponent));
    return exponent < 0 ? new Rational(1n, power) : new Rational(power);
  }

  /** Converts a float, to 18 significant digits. */
  static fromFloat(float) {
    return Rational.parse(float.toExponential(17));
  }

  negated() {
    return new Rational(-this.numerator, this.denominator);
  }

  plus(other) {
    return new Rational(
      this.numerator * other.denominator + other.numerator * this.denominator,
      this.denominator * other.denominator,
    );
  }

  minus(other) {
    return this.plus(other.negated());
  }

  times(other) {
    return new Rational(this.numerator * other.numerator, this.denominator * other.denominator);
  }

  dividedBy(other) {
    return new Rational(this.numerator * other.denominator, this.denominator * other.numerator);
  }

  isLessThan(other) {
    return this.minus(other).numerator < 0n;
  }

  floor() {
    const quotient = this.numerator / this.denominator;
    return quotient * this.denominator > this.numerator ? quotient - 1n : quotient;
  }

  ceil() {
    return -this.negated().floor();
  }

  round() {
    return this.plus(new Rational(1n, 2n)).floor();
  }

  toFloat() {
    const shift = QUOTIENT_BITS + bitLength(this.denominator) - bitLength(this.numerator);
    return Number((this.numerator << BigInt(shift)) / this.denominator) * 2 ** -shift;
  }

  /** Writes a multiple of 10^exponent as a decimal. `rounding` is "round", "floor" or "ceil". */
  toDecimal(exponent, rounding = "round") {
    const multiple = this.dividedBy(Rational.powerOfTen(exponent))[rounding]();
    const decimals = Math.max(0, -exponent);
    const magnitude = (multiple < 0n ? -multiple : multiple) * 10n ** BigInt(Math.max(0, exponent));
    const digits = magnitude.toString().padStart(decimals + 1, "0");
    const point = digits.length - decimals;
    const text = `${digits.slice(0, point)}.${digits.slice(point)}`.replace(/\.?0*$/, "");
    return multiple < 0n ? `-${text}` : text;
  }
}

/**
 * Returns the values of polynomials at a rational point, times one positive number that makes them
 * integers. Each term is [power of x, power of y, integer coefficient].
 */
function proportionalIntegers(polynomials, point) {
  const [xPowers, yPowers] = point.map(({ numerator, denominator }, axis) => {
    const degree = Math.max(...polynomials.flat().map((term) => term[axis]));
    return Array.from(
      { length: degree + 1 },
      (_, n) => numerator ** BigInt(n) * denominator ** BigInt(degree - n),
    );
  });
  return polynomials.map((terms) =>
    terms.reduce((total, [i, j, factor]) => total + BigInt(factor) * xPowers[i] * yPowers[j], 0n),
  );
}

/** Returns the sign of a polynomial at a rational point. */
export function exactSign(terms, point) {
  const [value] = proportionalIntegers([terms], point);
  if (value === 0n) return 0;
  return value > 0n ? 1 : -1;
}

/** Returns [numerator, denominator] at a rational point as a float, which is NaN at a pole. */
export function exactRatio(polynomials, point) {
  const [numerator, denominator] = proportionalIntegers(polynomials, point);
  return denominator === 0n ? Number.NaN : new Rational(numerator, denominator).toFloat();
}
