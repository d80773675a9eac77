// What the map can show. A quantity's `over(raster, layer)` says how to paint one window:
//   at(x, y, phase)  the value of a pixel; with `classes`, an index into them, or -1 for none
//   classes          [{ colour, label }], or else `limits` of a scale
//   doubtful(x, y)   whether the pixel has a warning, if any has

import { basis, dot, section } from "./nets.js";
import { stretchOf } from "./rulers.js";

const LONGEST_LISTING = 80; // characters

/** The members of a family that have one of these regions. */
export function membersIn(family, layer, regions) {
  const held = new Set(regions);
  return family.layers[layer].regions.flatMap((region, member) =>
    held.has(region) ? [member] : [],
  );
}

/** The index in a stored map of the grid point nearest to each of these places along an axis. */
export function offsetOf(rulers, axis, place) {
  if (!rulers[axis]) return 0;
  const stride = axis === 0 && rulers[1] ? rulers[1].centres.length : 1;
  return stride * stretchOf(rulers[axis].edges, place);
}

/** The first names, never cut short, and with nowhere for a line to break inside one. */
function listing(names) {
  let count = 1;
  while (count < names.length && names.slice(0, count + 1).join(", ").length <= LONGEST_LISTING) {
    count++;
  }
  const whole = (name) => name.replaceAll(" ", "\u00a0").replaceAll("-", "-\u2060");
  const more = count < names.length ? ` and ${names.length - count} more` : "";
  return names.slice(0, count).map(whole).join(", ") + more;
}

function phasesOf(data, family) {
  const over = (raster, layer) => ({
    at: (_x, _y, phase) => (raster.phases[phase].length ? phase : -1),
    nothing: family.nothing,
    classes: raster.phases.map((regions) => {
      const names = membersIn(family, layer, regions).map((member) => family.shortNames[member]);
      // A sliver that only opens up here has no colour of its own yet.
      const spare = regions.reduce((hash, region) => (hash * 31 + region + 1) % 9973, 0);
      return {
        colour: family.layers[layer].fills[regions.join()] ?? data.spare[spare % data.spare.length],
        label: listing(names),
      };
    }),
  });
  return { name: family.heading, family, strips: true, over };
}

function countOf(family) {
  const over = (raster, layer) => {
    const counts = raster.phases.map((regions) => membersIn(family, layer, regions).length);
    return {
      at: (_x, _y, phase) => counts[phase],
      limits: [Math.min(...counts), Math.max(...counts)],
    };
  };
  return { name: family.count, family, over };
}

/** A ratio at the pixels of a raster. Each row and column is prepared once. */
function ratioOver(nets, raster) {
  const [above, below] = nets.map((net) => {
    const [columns, rows] = [[], []];
    return (x, y) => {
      columns[x] ??= section(net, basis(net.length - 1, raster.share(0, x + 0.5)));
      rows[y] ??= basis(net[0].length - 1, raster.share(1, y + 0.5));
      return dot(columns[x], rows[y]);
    };
  });
  return (x, y) => above(x, y) / below(x, y);
}

function heightOf(data, family) {
  const over = (raster, layer) => {
    const prepared = [];
    const formulas = raster.phases.map((regions) => {
      const ratio = regions
        .map((region) => family.layers[layer].heights[region])
        .find((each) => each >= 0);
      if (ratio === undefined) return () => Number.NaN;
      prepared[ratio] ??= ratioOver(data.ratios[ratio], raster);
      return prepared[ratio];
    });
    return { at: (x, y, phase) => formulas[phase](x, y), nothing: family.nothing };
  };
  return { name: family.height, family, over };
}

function storedOf(data, field) {
  const over = (raster, layer) => {
    const { values, who } = field.layers[layer];
    const map = data.map(who ?? values);
    const [across, upward] = raster.size.map((length, axis) =>
      Int32Array.from({ length }, (_, n) =>
        offsetOf(data.rulers, axis, raster.place(axis, n + 0.5)),
      ),
    );
    const warnings = data.fields.find(
      ({ words, analysis }) => words && analysis === field.analysis,
    );
    const codes = warnings && data.map(warnings.layers[layer].values);
    const warned = codes && Uint8Array.from(codes, (code) => code in warnings.words);
    return {
      at: (x, y) => map[across[x] + upward[y]],
      doubtful: warned?.includes(1) && ((x, y) => warned[across[x] + upward[y]]),
      nothing: "not computed",
      limits: field.limits,
      classes: who === null ? undefined : field.classes,
    };
  };
  return { name: field.name, group: field.group, field, family: data.families[0], over };
}

export function quantitiesOf(data) {
  const derived = (family) => [
    phasesOf(data, family),
    ...(family.count ? [countOf(family)] : []),
    ...(family.height ? [heightOf(data, family)] : []),
  ];
  const drawn = data.fields.filter((field) => !field.words);
  const all = [...data.families.flatMap(derived), ...drawn.map((field) => storedOf(data, field))];
  return all.map((each) => ({
    ...each,
    key: each.group ? `${each.group}: ${each.name}` : each.name,
  }));
}
