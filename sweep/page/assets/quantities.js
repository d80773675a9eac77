// The quantities that the map can show, which fill the menu "Show".
//
// A quantity's `sampler(raster, layer)` returns what a painter needs for one viewport:
//   at(x, y, phase)   The value of a pixel. With `categories` it is an index into them, or -1.
//   categories        A list of { colour, label }. Without it, values go on the colour map.
//   limits            The ends of the colour map. Without them, the values in view set them.
//   emptyLabel        What the legend calls a pixel that has no value.
//   hasWarning(x, y)  Whether the pixel is to be hatched. It is absent if none is.

import { absolute, bernsteinBasis, dot, fixFirstVariable, largest } from "./bernstein.js";
import { exactRatio } from "./rational.js";
import { membersWithRegions } from "./regions.js";
import { gridOffset } from "./scales.js";

const MAX_LIST_LENGTH = 80; // characters
const LEAST_UNCANCELLED = 2 ** -26; // of the terms' sizes, which leaves about six digits
const MOST_EXACT_PIXELS = 20000;

/** Lists the first names, never cut short, and with nowhere for a line to break inside one. */
function listNames(names) {
  let count = 1;
  while (count < names.length && names.slice(0, count + 1).join(", ").length <= MAX_LIST_LENGTH) {
    count++;
  }
  const unbreakable = (name) => name.replaceAll(" ", "\u00a0").replaceAll("-", "-\u2060");
  const more = count < names.length ? ` and ${names.length - count} more` : "";
  return names.slice(0, count).map(unbreakable).join(", ") + more;
}

/** A sliver that only a zoom reveals has no colour yet, so a hash picks a spare one. */
function phaseColour(data, regionSet, layer, regions) {
  const hash = regions.reduce((sum, region) => (sum * 31 + region + 1) % 9973, 0);
  const spare = data.spareColours[hash % data.spareColours.length];
  return regionSet.layers[layer].phaseColours[regions.join()] ?? spare;
}

/** The phase diagram of a region set. */
function phaseQuantity(data, regionSet) {
  const sampler = (raster, layer) => ({
    at: (_x, _y, phase) => (raster.phases[phase].length ? phase : -1),
    emptyLabel: regionSet.emptyLabel,
    categories: raster.phases.map((regions) => {
      const members = membersWithRegions(regionSet, layer, regions);
      return {
        colour: phaseColour(data, regionSet, layer, regions),
        label: listNames(members.map((member) => regionSet.shortNames[member])),
      };
    }),
  });
  return { name: regionSet.heading, regionSet, hasStrips: true, sampler };
}

/** The number of members whose regions hold. */
function countQuantity(regionSet) {
  const sampler = (raster, layer) => {
    const counts = raster.phases.map(
      (regions) => membersWithRegions(regionSet, layer, regions).length,
    );
    return {
      at: (_x, _y, phase) => counts[phase],
      limits: [Math.min(...counts), Math.max(...counts)],
    };
  };
  return { name: regionSet.countLabel, regionSet, sampler };
}

/** Returns a polynomial as a function of the pixel. Each row and column is prepared once. */
function polynomialOfPixel(coefficients, raster) {
  const [xDegree, yDegree] = [coefficients.length - 1, coefficients[0].length - 1];
  const [columns, rows] = [[], []];
  return (x, y) => {
    columns[x] ??= fixFirstVariable(
      coefficients,
      bernsteinBasis(xDegree, raster.normalisedAt(0, x + 0.5)),
    );
    rows[y] ??= bernsteinBasis(yDegree, raster.normalisedAt(1, y + 0.5));
    return dot(columns[x], rows[y]);
  };
}

/** The same, with NaN where the terms cancel, as in `_is_unsure` of drawing/bernstein_form.py. */
function sureValueOfPixel(coefficients, raster) {
  const sizes = absolute(coefficients);
  const [valueAt, sizeAt] = [coefficients, sizes].map((each) => polynomialOfPixel(each, raster));
  const surelyEnough = LEAST_UNCANCELLED * largest(sizes);
  return (x, y) => {
    const value = valueAt(x, y);
    const size = Math.abs(value);
    return size >= surelyEnough || size >= LEAST_UNCANCELLED * sizeAt(x, y) ? value : Number.NaN;
  };
}

/**
 * Returns a rational function as a function of the pixel. Where floats fail, it is computed
 * exactly. If that would take too long, the other such pixels stay blank and the page says so.
 */
function functionOfPixel({ coefficients, terms }, raster) {
  const [numerator, denominator] = coefficients.map((each) => sureValueOfPixel(each, raster));
  let exactPixels = 0;
  return (x, y) => {
    const value = numerator(x, y) / denominator(x, y);
    if (!Number.isNaN(value)) return value;
    if (++exactPixels > MOST_EXACT_PIXELS) {
      raster.isResolved = false;
      return value;
    }
    return exactRatio(terms, [raster.valueAt(0, x + 0.5), raster.valueAt(1, y + 0.5)]);
  };
}

/** The value that the members of each phase have in common, such as the best self-play payoff. */
function commonValueQuantity(data, regionSet) {
  const sampler = (raster, layer) => {
    const { commonValues } = regionSet.layers[layer];
    const prepared = [];
    const formulas = raster.phases.map((regions) => {
      const index = regions.map((region) => commonValues[region]).find((each) => each >= 0);
      if (index === undefined) return () => Number.NaN;
      prepared[index] ??= functionOfPixel(data.rationalFunctions[index], raster);
      return prepared[index];
    });
    return { at: (x, y, phase) => formulas[phase](x, y), emptyLabel: regionSet.emptyLabel };
  };
  return { name: regionSet.commonValueLabel, regionSet, sampler };
}

/** Flags the grid points at which an analysis has a warning. It returns null if there is none. */
function warningFlags(data, analysis, layer) {
  const codeMap = data.storedMaps.find((map) => map.warnings && map.analysis === analysis);
  if (!codeMap) return null;
  const codes = data.array(codeMap.layers[layer].values);
  const flags = Uint8Array.from(codes, (code) => code in codeMap.warnings);
  return flags.includes(1) ? flags : null;
}

/** A stored map, read at the nearest grid point, under the borders of the first region set. */
function storedQuantity(data, storedMap) {
  const sampler = (raster, layer) => {
    const { values, strategies } = storedMap.layers[layer];
    const array = data.array(strategies ?? values);
    const [xOffsets, yOffsets] = raster.size.map((length, axis) =>
      Int32Array.from({ length }, (_, pixel) =>
        gridOffset(data.scales, axis, raster.positionAt(axis, pixel + 0.5)),
      ),
    );
    const flags = warningFlags(data, storedMap.analysis, layer);
    return {
      at: (x, y) => array[xOffsets[x] + yOffsets[y]],
      hasWarning: flags ? (x, y) => flags[xOffsets[x] + yOffsets[y]] : undefined,
      emptyLabel: "not computed",
      limits: storedMap.limits,
      categories: strategies === null ? undefined : storedMap.categories,
    };
  };
  const { name, group } = storedMap;
  return { name, group, storedMap, regionSet: data.regionSets[0], sampler };
}

/** Returns every quantity of the page. Its `title` names it in the menu, the legend and links. */
export function listQuantities(data) {
  const quantities = [];
  for (const regionSet of data.regionSets) {
    quantities.push(phaseQuantity(data, regionSet));
    if (regionSet.countLabel) quantities.push(countQuantity(regionSet));
    if (regionSet.commonValueLabel) quantities.push(commonValueQuantity(data, regionSet));
  }
  for (const storedMap of data.storedMaps) {
    if (!storedMap.warnings) quantities.push(storedQuantity(data, storedMap));
  }
  return quantities.map((quantity) => ({
    ...quantity,
    title: quantity.group ? `${quantity.group}: ${quantity.name}` : quantity.name,
  }));
}
