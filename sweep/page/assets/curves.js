// Painting one swept parameter: strips, bands and curves. `rows` label the upright axis.

import { sampled } from "./paint.js";
import { shortNumber } from "./rulers.js";

const MOST_STRIPS = 40;
const MOST_CURVES = 12;

/** Call `draw(value, start, stop)` for each run of equal values. */
function forRuns(values, draw) {
  for (let start = 0, n = 1; n <= values.length; n++) {
    if (values[n] === values[start]) continue;
    draw(values[start], start, n);
    start = n;
  }
}

/** The members that get a strip: those in the window, with the one searched for among them. */
export function stripsOf(raster, family, layer, found) {
  const held = new Set(raster.phases.flat());
  const { regions } = family.layers[layer];
  const present = regions.flatMap((region, member) => (held.has(region) ? [member] : []));
  const members = present.slice(0, MOST_STRIPS);
  if (found >= 0 && !members.includes(found)) members.splice(MOST_STRIPS - 1, 1, found);
  return { members, hidden: present.filter((member) => !members.includes(member)).length };
}

export function paintStrips(context, raster, family, layer, found) {
  const { members, hidden } = stripsOf(raster, family, layer, found);
  const pitch = context.canvas.height / Math.max(members.length, 1);
  members.forEach((member, row) => {
    const region = family.layers[layer].regions[member];
    const holds = raster.phases.map((regions) => regions.includes(region));
    context.globalAlpha = found < 0 || found === member ? 1 : 0.2;
    context.fillStyle = family.colours[member] ?? "#88ccee";
    forRuns(
      Array.from(raster.ids, (id) => holds[id]),
      (inside, start, stop) => {
        const box = [start, (row + 0.15) * pitch, stop - start, 0.7 * pitch];
        if (!inside) return;
        context.fillRect(...box);
        context.strokeRect(...box);
      },
    );
  });
  const label = (member, row) => ({
    place: 1 - (row + 0.5) / members.length,
    label: family.shortNames[member],
  });
  const remark = hidden ? `${hidden} more have no strip. Point or search to see them.` : "";
  return { rows: members.map(label), remark: members.length ? remark : family.nothing };
}

export function paintBand(context, raster, shown) {
  const present = new Set();
  forRuns(sampled(raster, shown).values, (index, start, stop) => {
    if (!(index >= 0)) return;
    present.add(shown.classes[index]);
    context.fillStyle = shown.classes[index].colour;
    context.fillRect(start, 0, stop - start, context.canvas.height);
  });
  return { rows: [], classes: [...present] };
}

/** Points [x, value, error] of a stored map, which are joined by straight lines. */
function storedPoints(data, field, layer, window, width) {
  const { values, errors } = field.layers[layer];
  const [from, to] = window[0];
  return data.rulers[0].centres.map((place, n) => [
    ((place - from) / (to - from)) * width,
    data.map(values)[n],
    errors === null ? 0 : data.map(errors)[n],
  ]);
}

export function paintCurves(context, data, raster, quantity, layer, window) {
  const { width, height } = context.canvas;
  const { field } = quantity;
  const peers = data.fields.filter(
    (other) => field?.sparse && other.sparse && other.group === field.group && other !== field,
  );
  const { values } = sampled(raster, quantity.over(raster, layer));
  const lines = field
    ? [...peers.slice(0, MOST_CURVES - 1), field].map((each) => ({
        label: each.name,
        colour: each.colour,
        points: storedPoints(data, each, layer, window, width),
      }))
    : [{ colour: "#222222", points: Array.from(values, (value, x) => [x + 0.5, value, 0]) }];

  const finite = values.filter(Number.isFinite);
  const [low, high] =
    field?.limits ?? (finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1]);
  const room = 0.06 * (high - low) || Math.abs(high) / 10 || 0.5;
  const placeOf = (value) => (value - low + room) / (high - low + 2 * room);
  const heightOf = (value) => height * (1 - placeOf(value));
  const unit = context.lineWidth;
  for (const line of lines) {
    context.lineWidth = unit * (line === lines.at(-1) ? 2.5 : 1.2);
    context.strokeStyle = line.colour;
    context.fillStyle = `${line.colour}44`;
    forRuns(
      line.points.map(([, value]) => Number.isFinite(value)),
      (isDefined, start, stop) => {
        if (!isDefined) return;
        const run = line.points.slice(start, stop);
        const [path, band] = [new Path2D(), new Path2D()];
        for (const [x, value] of run) path.lineTo(x, heightOf(value));
        for (const [x, value, error] of run) band.lineTo(x, heightOf(value + error));
        for (const [x, value, error] of run.toReversed()) band.lineTo(x, heightOf(value - error));
        context.fill(band);
        context.stroke(path);
      },
    );
  }
  const rough = (high - low + 2 * room) / 5;
  const unitStep = 10 ** Math.floor(Math.log10(rough));
  const step = unitStep * ([1, 2, 5].find((factor) => factor * unitStep >= rough) ?? 10);
  const first = Math.ceil((low - room) / step);
  const marked = [0, 1, 2, 3, 4, 5]
    .map((n) => (first + n) * step)
    .filter((value) => placeOf(value) <= 1);
  return {
    rows: marked.map((value) => ({ place: placeOf(value), label: shortNumber(value, 7) })),
    classes: lines.length > 1 ? lines.toReversed() : [],
  };
}
