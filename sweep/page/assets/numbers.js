// Helpers for floats.

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Finds by bisection the interval between ascending `edges` that holds a value, or is nearest. */
export function intervalIndex(edges, value) {
  let [low, high] = [0, edges.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (edges[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

/** Writes a number to some significant digits, with an exponent only if it is tiny or huge. */
export function formatNumber(value, digits = 4) {
  if (!Number.isFinite(value)) return "undefined";
  const rounded = Number(value.toPrecision(digits));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e9);
  return isPlain ? String(rounded) : rounded.toExponential();
}
