// Polynomials in Bernstein form over a rectangle, as coefficients[i][j]:
//
//     p(u, v) = Σ coefficients[i][j] B(m, i, u) B(n, j, v),
//     B(n, k, t) = C(n, k) t^k (1 - t)^(n - k),
//
// where u and v run from 0 to 1 across the rectangle. The B(n, k, t) are not negative and sum to 1,
// so over its rectangle a polynomial lies between the least and the greatest of its coefficients.

/** Returns B(degree, k, t) for each k. */
export function bernsteinBasis(degree, t) {
  const basis = new Float64Array(degree + 1);
  let binomial = 1;
  for (let k = 0; k <= degree; k++) {
    basis[k] = binomial * t ** k * (1 - t) ** (degree - k);
    binomial *= (degree - k) / (k + 1);
  }
  return basis;
}

export function dot(first, second) {
  let total = 0;
  for (let n = 0; n < first.length; n++) total += first[n] * second[n];
  return total;
}

/** Returns the coefficients of the polynomial in v that remains at the u with this basis. */
export function fixFirstVariable(coefficients, basis) {
  const remaining = new Float64Array(coefficients[0].length);
  for (let i = 0; i < coefficients.length; i++) {
    for (let j = 0; j < remaining.length; j++) remaining[j] += basis[i] * coefficients[i][j];
  }
  return remaining;
}

export function evaluate(coefficients, u, v) {
  const remaining = fixFirstVariable(coefficients, bernsteinBasis(coefficients.length - 1, u));
  return dot(remaining, bernsteinBasis(remaining.length - 1, v));
}

export const absolute = (coefficients) => coefficients.map((column) => column.map(Math.abs));
export const largest = (coefficients) => Math.max(...coefficients.map((each) => Math.max(...each)));

/** Returns 1 or -1 if the polynomial keeps that sign inside the rectangle, and 0 if it may not. */
export function bernsteinSign(coefficients) {
  if (coefficients.every((column) => column.every((value) => value >= 0))) return 1;
  return coefficients.every((column) => column.every((value) => value <= 0)) ? -1 : 0;
}

/**
 * Returns the coefficients over the part of the rectangle from `from` to `to` along one axis. De
 * Casteljau's algorithm first cuts off what lies beyond `to`, and then what lies before `from`.
 */
export function subdivide(coefficients, axis, from, to) {
  const part = coefficients.map((column) => column.slice());
  const degree = (axis ? part[0].length : part.length) - 1;
  const interpolate = (target, low, t) => {
    if (axis) {
      for (const column of part) column[target] = (1 - t) * column[low] + t * column[low + 1];
    } else {
      const [into, a, b] = [part[target], part[low], part[low + 1]];
      for (let j = 0; j < into.length; j++) into[j] = (1 - t) * a[j] + t * b[j];
    }
  };
  if (to < 1) {
    for (let level = 1; level <= degree; level++) {
      for (let k = degree; k >= level; k--) interpolate(k, k - 1, to);
    }
  }
  if (from > 0) {
    for (let level = 1; level <= degree; level++) {
      for (let k = 0; k <= degree - level; k++) interpolate(k, k, from / to);
    }
  }
  return part;
}
