// Painting a map of two swept parameters. Painters return what the legend needs.

const WHITE = 0xffffffff;
const GREY = 0xffa0a0a0; // for borders over a scale, which runs from dark to light

/** A colour such as "#88ccee" as a pixel. */
function pixelOf(colour) {
  const bytes = [1, 3, 5].map((n) => Number.parseInt(colour.slice(n, n + 2), 16));
  return new Uint32Array(Uint8Array.of(...bytes, 255).buffer)[0];
}

/** The value of every pixel, and the range of those that have one. */
export function sampled(raster, shown) {
  const [width, height] = raster.size;
  const values = new Float64Array(width * height);
  let [low, high] = [Infinity, -Infinity];
  for (let y = 0, n = 0; y < height; y++) {
    for (let x = 0; x < width; x++, n++) {
      const value = shown.at(x, y, raster.ids[n]);
      values[n] = value;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  return { values, limits: shown.limits ?? (low <= high ? [low, high] : [0, 1]) };
}

/** `lit` says for each phase whether to keep it bright; the others fade. */
export function paintMap(context, raster, shown, scale, lit) {
  const [width, height] = raster.size;
  const { values, limits } = sampled(raster, shown);
  const palette = Uint32Array.from(shown.classes?.map(({ colour }) => colour) ?? scale, pixelOf);
  const stretch = (palette.length - 1) / (limits[1] - limits[0]);
  const image = context.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const counts = new Int32Array(palette.length);
  const { ids } = raster;
  let blank = false;
  for (let y = 0, n = 0; y < height; y++) {
    for (let x = 0, into = (height - 1 - y) * width; x < width; x++, n++, into++) {
      let index = values[n];
      if (!shown.classes && !Number.isNaN(index)) {
        const step = Number.isFinite(stretch) ? (index - limits[0]) * stretch : palette.length / 2;
        index = Math.min(Math.max(Math.round(step), 0), palette.length - 1);
      }
      let pixel = WHITE;
      if (index >= 0) {
        pixel = palette[index];
        counts[index]++;
      } else {
        blank = true;
      }
      const isBorder = (x > 0 && ids[n - 1] !== ids[n]) || (y > 0 && ids[n - width] !== ids[n]);
      if (isBorder) pixel = shown.classes ? ((pixel >>> 2) & 0x3f3f3f) | 0xff000000 : GREY;
      if (lit && !lit[ids[n]]) pixel = (((pixel >>> 3) & 0x1f1f1f) + 0xe0e0e0) | 0xff000000;
      pixels[into] = pixel;
    }
  }
  context.putImageData(image, 0, 0);
  const classes = shown.classes
    ?.map((each, n) => ({ ...each, count: counts[n] }))
    .filter(({ count }) => count)
    .sort((a, b) => b.count - a.count);
  return { classes, limits, nothing: blank && shown.nothing };
}

/** Hatch what has a warning, over whatever was painted. Returns a remark for the legend. */
export function paintDoubts(context, raster, shown) {
  if (!shown.doubtful) return undefined;
  const { width, height } = context.canvas;
  const [columns, rows] = raster.size;
  const gap = 9 * (width / context.canvas.clientWidth);
  const marked = new Path2D();
  for (let y = 0; y < rows; y++) {
    for (let x = 0; x < columns; x++) {
      const start = x;
      while (x < columns && shown.doubtful(x, y)) x++;
      if (x > start) marked.rect(start, height * (1 - (y + 1) / rows), x - start, height / rows);
    }
  }
  context.clip(marked);
  context.lineWidth = gap / 12;
  for (const [n, colour] of ["#ffffff", "#555555"].entries()) {
    context.strokeStyle = colour;
    for (let x = (n * gap) / 2; x < width + height; x += gap) {
      context.stroke(new Path2D(`M ${x} 0 l ${-height} ${height}`));
    }
  }
  return "Hatched values are in doubt. Point there to see why.";
}
