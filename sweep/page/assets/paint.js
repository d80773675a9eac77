// Paints a map over two swept parameters. Each painter returns what the legend needs.

// A pixel is the word 0xAABBGGRR.
const OPAQUE = 0xff000000;
const WHITE = 0xffffffff;
const GREY = 0xffa0a0a0; // for borders over the colour map, which runs from dark to light
const HATCH_SPACING = 9; // CSS pixels

/** Keeps a quarter of each channel. */
const darken = (pixel) => ((pixel >>> 2) & 0x3f3f3f) | OPAQUE;

/** Keeps an eighth of each channel, and makes up the rest with white. */
const fade = (pixel) => (((pixel >>> 3) & 0x1f1f1f) + 0xe0e0e0) | OPAQUE;

/** Converts a colour such as "#88ccee". */
function toPixel(colour) {
  const bytes = [1, 3, 5].map((n) => Number.parseInt(colour.slice(n, n + 2), 16));
  return new Uint32Array(Uint8Array.of(...bytes, 255).buffer)[0];
}

/** Returns the value of every pixel, and the sampler's limits or else the range of the values. */
export function samplePixels(raster, sampler) {
  const [width, height] = raster.size;
  const values = new Float64Array(width * height);
  let [low, high] = [Infinity, -Infinity];
  for (let y = 0, n = 0; y < height; y++) {
    for (let x = 0; x < width; x++, n++) {
      const value = sampler.at(x, y, raster.phaseOfPixel[n]);
      values[n] = value;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return { values, limits: sampler.limits ?? (low <= high ? [low, high] : [0, 1]) };
}

/** If `highlighted` is given, it says for each phase whether to keep it bright. The others fade. */
export function paintMap(context, raster, sampler, colourMap, highlighted) {
  const [width, height] = raster.size;
  const { categories } = sampler;
  const { values, limits } = samplePixels(raster, sampler);
  const palette = Uint32Array.from(categories?.map(({ colour }) => colour) ?? colourMap, toPixel);
  const stepsPerUnit = (palette.length - 1) / (limits[1] - limits[0]);
  const image = context.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const counts = new Int32Array(palette.length);
  const phases = raster.phaseOfPixel;
  let hasEmptyPixels = false;
  for (let y = 0, n = 0; y < height; y++) {
    const rowStart = (height - 1 - y) * width; // An image has its first row at the top.
    for (let x = 0; x < width; x++, n++) {
      let index = values[n];
      if (!categories && !Number.isNaN(index)) {
        const step = Number.isFinite(stepsPerUnit)
          ? (index - limits[0]) * stepsPerUnit
          : palette.length / 2;
        index = Math.min(Math.max(Math.round(step), 0), palette.length - 1);
      }
      let pixel = WHITE;
      if (index >= 0) {
        pixel = palette[index];
        counts[index]++;
      } else {
        hasEmptyPixels = true;
      }
      const isBorder =
        (x > 0 && phases[n - 1] !== phases[n]) || (y > 0 && phases[n - width] !== phases[n]);
      if (isBorder) pixel = categories ? darken(pixel) : GREY;
      if (highlighted && !highlighted[phases[n]]) pixel = fade(pixel);
      pixels[rowStart + x] = pixel;
    }
  }
  context.putImageData(image, 0, 0);
  const largestFirst = categories
    ?.map((category, n) => ({ ...category, count: counts[n] }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  return {
    entries: largestFirst,
    limits,
    emptyLabel: hasEmptyPixels ? sampler.emptyLabel : undefined,
  };
}

/** Hatches the pixels that have a warning, over what was painted, and returns a note on that. */
export function hatchWarnings(context, raster, sampler) {
  if (!sampler.hasWarning) return undefined;
  const { width, height } = context.canvas;
  const [columns, rows] = raster.size;
  const spacing = HATCH_SPACING * (width / context.canvas.clientWidth);
  const area = new Path2D();
  for (let y = 0; y < rows; y++) {
    for (let x = 0; x < columns; x++) {
      const start = x;
      while (x < columns && sampler.hasWarning(x, y)) x++;
      if (x > start) area.rect(start, height * (1 - (y + 1) / rows), x - start, height / rows);
    }
  }
  context.clip(area);
  context.lineWidth = spacing / 12;
  // Light and dark lines alternate, so that some show on any colour.
  for (const [n, colour] of ["#ffffff", "#555555"].entries()) {
    context.strokeStyle = colour;
    for (let x = (n * spacing) / 2; x < width + height; x += spacing) {
      context.stroke(new Path2D(`M ${x} 0 l ${-height} ${height}`));
    }
  }
  return "Hatched values are in doubt. Point there to see why.";
}
