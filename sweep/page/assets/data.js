// Reading what sweep packed into the page.

import { Ruler } from "./rulers.js";

async function unpacked(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

/** Maps are the upper halves of float64s, as differences, with each of the four bytes apart. */
function mapAt(bytes, index, length) {
  const words = new Uint32Array(2 * length);
  const start = 4 * length * index;
  for (let n = 0, word = 0; n < length; n++) {
    for (let byte = 0; byte < 4; byte++) word += bytes[start + byte * length + n] << (8 * byte);
    word >>>= 0;
    words[2 * n + 1] = word;
  }
  return new Float64Array(words.buffer);
}

export async function readData() {
  const data = await (await unpacked("description")).json();
  const bytes = new Uint8Array(await (await unpacked("maps")).arrayBuffer());
  data.rulers = data.axes.map((axis) => new Ruler(axis));
  const length = data.rulers.reduce((count, ruler) => count * ruler.centres.length, 1);
  const maps = [];
  data.map = (index) => {
    maps[index] ??= mapAt(bytes, index, length);
    return maps[index];
  };
  return data;
}
