// Polynomials as nets: their Bernstein coefficients over a rectangle, as net[x control][y control].
// Over its rectangle a polynomial lies between the least and the greatest of them.

/** The weight of each coefficient at t, which runs from 0 to 1. */
export function basis(degree, t) {
  const weights = new Float64Array(degree + 1);
  let ways = 1;
  for (let n = 0; n <= degree; n++) {
    weights[n] = ways * t ** n * (1 - t) ** (degree - n);
    ways *= (degree - n) / (n + 1);
  }
  return weights;
}

export function dot(these, those) {
  let total = 0;
  for (let n = 0; n < these.length; n++) total += these[n] * those[n];
  return total;
}

/** The coefficients along y that remain where x has these weights. */
export function section(net, weights) {
  const column = new Float64Array(net[0].length);
  for (let i = 0; i < net.length; i++) {
    for (let j = 0; j < column.length; j++) column[j] += weights[i] * net[i][j];
  }
  return column;
}

export function valueAt(net, u, v) {
  return dot(section(net, basis(net.length - 1, u)), basis(net[0].length - 1, v));
}

export const sizesOf = (net) => net.map((column) => column.map(Math.abs));

/** 1 or -1 if the polynomial keeps that sign inside the rectangle; 0 if it may not. */
export function signOver(net) {
  if (net.every((column) => column.every((value) => value >= 0))) return 1;
  return net.every((column) => column.every((value) => value <= 0)) ? -1 : 0;
}

/** The net over the part of its rectangle from `from` to `to` along one axis (de Casteljau). */
export function narrowed(net, axis, from, to) {
  const part = net.map((column) => column.slice());
  const degree = (axis ? part[0].length : part.length) - 1;
  const blend = (target, low, t) => {
    if (axis) {
      for (const column of part) column[target] = (1 - t) * column[low] + t * column[low + 1];
    } else {
      const [into, a, b] = [part[target], part[low], part[low + 1]];
      for (let j = 0; j < into.length; j++) into[j] = (1 - t) * a[j] + t * b[j];
    }
  };
  for (let round = 1; to < 1 && round <= degree; round++) {
    for (let n = degree; n >= round; n--) blend(n, n - 1, to);
  }
  for (let round = 1; from > 0 && round <= degree; round++) {
    for (let n = 0; n <= degree - round; n++) blend(n, n, from / to);
  }
  return part;
}
