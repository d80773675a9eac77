// Reads the description and the maps that sweep/page/document.py packed into the page.

import { AxisScale } from "./scales.js";

/** Decodes the base 64 text of an element, and decompresses it. */
async function unpack(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

/**
 * Decodes one array of `length` floats. This undoes `_encode` in sweep/page/maps.py: it joins four
 * planes of bytes into 32-bit differences, whose running sums are the upper halves of float64s.
 */
function decodeArray(bytes, index, length) {
  const words = new Uint32Array(2 * length);
  const start = 4 * length * index;
  for (let n = 0, word = 0; n < length; n++) {
    for (let byte = 0; byte < 4; byte++) word += bytes[start + byte * length + n] << (8 * byte);
    word >>>= 0;
    words[2 * n + 1] = word;
  }
  return new Float64Array(words.buffer);
}

/** Returns the description, with `scales` for its axes and `array(index)` for its stored maps. */
export async function readData() {
  const data = await (await unpack("description")).json();
  const bytes = new Uint8Array(await (await unpack("maps")).arrayBuffer());
  data.scales = data.axes.map((axis) => new AxisScale(axis));
  const gridSize = data.scales.reduce((count, scale) => count * scale.centres.length, 1);
  const decoded = [];
  data.array = (index) => {
    decoded[index] ??= decodeArray(bytes, index, gridSize);
    return decoded[index];
  };
  return data;
}
