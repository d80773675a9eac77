// Paints strips, bands and curves over one swept parameter. Each painter returns what the legend
// needs, and `yTicks` for the vertical axis.

import { formatNumber } from "./numbers.js";
import { samplePixels } from "./paint.js";
import { membersWithRegions } from "./regions.js";
import { roundValues } from "./ticks.js";

const MAX_STRIPS = 40;
const MAX_CURVES = 12;

/** Calls `visit(value, start, stop)` for each run of equal values. */
function forEachRun(values, visit) {
  for (let start = 0, n = 1; n <= values.length; n++) {
    if (values[n] === values[start]) continue;
    visit(values[start], start, n);
    start = n;
  }
}

/** Chooses the members that get a strip: the first in view, and the one searched for, if not -1. */
export function chooseStrips(raster, regionSet, layer, searched) {
  const inView = membersWithRegions(regionSet, layer, raster.phases.flat());
  const members = inView.slice(0, MAX_STRIPS);
  if (searched >= 0 && !members.includes(searched)) members.splice(MAX_STRIPS - 1, 1, searched);
  return { members, omitted: inView.filter((member) => !members.includes(member)).length };
}

/** Paints a horizontal strip for each member, over the values at which its region holds. */
export function paintStrips(context, raster, regionSet, layer, searched) {
  const { members, omitted } = chooseStrips(raster, regionSet, layer, searched);
  const rowHeight = context.canvas.height / Math.max(members.length, 1);
  members.forEach((member, row) => {
    const region = regionSet.layers[layer].regions[member];
    const holdsInPhase = raster.phases.map((regions) => regions.includes(region));
    const holdsAtPixel = Array.from(raster.phaseOfPixel, (phase) => holdsInPhase[phase]);
    context.globalAlpha = searched < 0 || searched === member ? 1 : 0.2;
    context.fillStyle = regionSet.colours[member] ?? "#88ccee";
    forEachRun(holdsAtPixel, (holds, start, stop) => {
      if (!holds) return;
      const strip = [start, (row + 0.15) * rowHeight, stop - start, 0.7 * rowHeight];
      context.fillRect(...strip);
      context.strokeRect(...strip);
    });
  });
  const yTicks = members.map((member, row) => ({
    position: 1 - (row + 0.5) / members.length,
    label: regionSet.shortNames[member],
  }));
  const note = omitted ? `${omitted} more have no strip. Point or search to see them.` : "";
  return { yTicks, note: members.length ? note : regionSet.emptyLabel };
}

/** Paints one band of full height, in the colour of the category at each value. */
export function paintBand(context, raster, sampler) {
  const inView = new Set();
  forEachRun(samplePixels(raster, sampler).values, (index, start, stop) => {
    const category = sampler.categories[index];
    if (!category) return;
    inView.add(category);
    context.fillStyle = category.colour;
    context.fillRect(start, 0, stop - start, context.canvas.height);
  });
  return { yTicks: [], entries: [...inView] };
}

/** Returns the curve of a stored map, after those of the other shares in its group if it is one. */
function storedCurves(data, storedMap, layer, [from, to], width) {
  const isPeer = (other) =>
    storedMap.isShare && other.isShare && other.group === storedMap.group && other !== storedMap;
  const peers = data.storedMaps.filter(isPeer).slice(0, MAX_CURVES - 1);
  return [...peers, storedMap].map(({ name, colour, layers }) => {
    const { values, errors } = layers[layer];
    const points = data.scales[0].centres.map((position, n) => [
      ((position - from) / (to - from)) * width,
      data.array(values)[n],
      errors === null ? 0 : data.array(errors)[n],
    ]);
    return { label: name, colour, points };
  });
}

/** Joins points [x, value, error] by straight lines in a band of errors, with gaps at NaN. */
function strokeCurve(context, { colour, points }, yOf) {
  context.strokeStyle = colour;
  context.fillStyle = `${colour}44`;
  const defined = points.map(([, value]) => Number.isFinite(value));
  forEachRun(defined, (isDefined, start, stop) => {
    if (!isDefined) return;
    const run = points.slice(start, stop);
    const [path, band] = [new Path2D(), new Path2D()];
    for (const [x, value] of run) path.lineTo(x, yOf(value));
    for (const [x, value, error] of run) band.lineTo(x, yOf(value + error));
    for (const [x, value, error] of run.toReversed()) band.lineTo(x, yOf(value - error));
    context.fill(band);
    context.stroke(path);
  });
}

/** Paints a quantity as a curve, which is thicker than any others that go with it. */
export function paintCurves(context, data, raster, quantity, layer) {
  const { width, height } = context.canvas;
  const { storedMap } = quantity;
  const { values } = samplePixels(raster, quantity.sampler(raster, layer));
  const curves = storedMap
    ? storedCurves(data, storedMap, layer, raster.viewport[0], width)
    : [{ colour: "#222222", points: Array.from(values, (value, x) => [x + 0.5, value, 0]) }];

  const finite = values.filter(Number.isFinite);
  const range = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 1];
  const [low, high] = storedMap?.limits ?? range;
  const margin = 0.06 * (high - low) || Math.abs(high) / 10 || 0.5;
  const span = high - low + 2 * margin;
  const positionOf = (value) => (value - low + margin) / span;

  const thinLine = context.lineWidth;
  for (const curve of curves) {
    context.lineWidth = thinLine * (curve === curves.at(-1) ? 2.5 : 1.2);
    strokeCurve(context, curve, (value) => height * (1 - positionOf(value)));
  }
  const yTicks = roundValues(low - margin, span)
    .map((value) => ({ position: positionOf(value), label: formatNumber(value, 7) }))
    .filter(({ position }) => position <= 1);
  return { yTicks, entries: curves.length > 1 ? curves.toReversed() : [] };
}
