// The viewport is the part of the map in view: a range [from, to] of positions for each axis.

import { clamp } from "./numbers.js";
import { PhaseRaster } from "./raster.js";

const MIN_WIDTH = 2 ** -48; // 32 steps between floats just below 1
const TRIAL_SIZE = 96; // pixels
const MIN_VISIBLE_PIXELS = TRIAL_SIZE ** 2 / 20;

/** Magnifies a viewport about `anchor` and moves it by `shift`. Both are fractions of its sides. */
export function zoomAndPan(viewport, factor, anchor, shift = [0, 0]) {
  return viewport.map(([from, to], axis) => {
    const width = clamp((to - from) / factor, Math.min(MIN_WIDTH, to - from), 1);
    const wanted = from + anchor[axis] * (to - from - width) + shift[axis] * width;
    const start = clamp(wanted, 0, 1 - width);
    return [start, Math.min(1, start + width)];
  });
}

/** Returns the viewport around a region. If the region is a hairline there, it zooms in further. */
export function viewportAround(data, region, { bounds, position }) {
  let viewport = data.scales.map((_, axis) => {
    const [low, high] = [bounds[axis], bounds[axis + 2]];
    const margin = high > low ? 0.08 * (high - low) : 1e-6;
    return [Math.max(0, low - margin), Math.min(1, high + margin)];
  });
  while (viewport.every(([from, to]) => to - from > 4 * MIN_WIDTH)) {
    const { phases, pixelCounts } = new PhaseRaster(data, [region], viewport, [
      TRIAL_SIZE,
      TRIAL_SIZE,
    ]);
    if (phases.some((regions, n) => regions.length && pixelCounts[n] > MIN_VISIBLE_PIXELS)) break;
    viewport = viewport.map(([from, to], axis) => {
      const radius = (to - from) / 4;
      return [Math.max(0, position[axis] - radius), Math.min(1, position[axis] + radius)];
    });
  }
  return viewport;
}
