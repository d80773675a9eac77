// Builds the readout, which says what holds at the selected point.

import { collapsible, element, swatch } from "./dom.js";
import { formatNumber } from "./numbers.js";
import { gridOffset } from "./scales.js";

const MAX_DETAILED_MEMBERS = 40;
const MAX_ROWS = 10;

function section(heading, ...children) {
  const created = element("section", "", element("h2", "", heading), ...children);
  created.dataset.heading = heading;
  return created;
}

function nameItem(regionSet, member) {
  const colour = regionSet.colours[member];
  const name = element("span", "name", regionSet.names[member]);
  return element("li", "", colour ? swatch(colour) : "", name);
}

/** Returns a detail's text, after its value at the point if it has one. */
function detailContents({ text, rationalFunction }, evaluator) {
  if (!evaluator || rationalFunction === null) return [collapsible(text)];
  const value = formatNumber(evaluator.functionValue(rationalFunction), 6);
  const shown = element("span", "value", value);
  return value === text ? [shown] : [shown, ", from ", collapsible(text)];
}

/** Builds the item of a member with its details. Without an `evaluator` they have no values. */
export function memberItem(regionSet, layer, member, evaluator) {
  const lines = regionSet.layers[layer].details[member].flatMap((detail) => [
    element("dt", "", detail.label),
    element("dd", "", ...detailContents(detail, evaluator)),
  ]);
  const item = nameItem(regionSet, member);
  item.className = "member";
  item.append(element("dl", "", ...lines));
  return item;
}

/** Returns a list of the first items, and the rest in one that a click expands. */
function collapsibleList(className, items) {
  const first = element("ul", className, ...items.slice(0, MAX_ROWS));
  if (items.length <= MAX_ROWS) return [first];
  const summary = element("summary", "", `${items.length - MAX_ROWS} more`);
  const rest = element("ul", className, ...items.slice(MAX_ROWS));
  return [first, element("details", "", summary, rest)];
}

function namesSection(regionSet, members) {
  const { heading, emptyLabel } = regionSet;
  if (!members.length) return section(heading, element("p", "note", emptyLabel));
  const items = members.map((member) => nameItem(regionSet, member));
  return section(heading, ...collapsibleList("inline", items));
}

function formulasSection(regionSet, members, layer, evaluator) {
  const detailed = members.filter((member) => regionSet.layers[layer].details[member].length);
  if (!detailed.length) return "";
  const items = detailed
    .slice(0, MAX_DETAILED_MEMBERS)
    .map((member) => memberItem(regionSet, layer, member, evaluator));
  const note =
    detailed.length > items.length ? "Search for any of the others to see its formulas." : "";
  return section("Formulas", element("ul", "", ...items), element("p", "note", note));
}

/** Returns { name, value, text, tieFor } for a map at a grid point, or null if it says nothing. */
function storedRow(data, storedMap, layer, gridIndex, omitZero) {
  const read = (array) => (array === null ? null : data.array(array)[gridIndex]);
  const { values, errors, strategies } = storedMap.layers[layer];
  const [value, error, strategy] = [values, errors, strategies].map(read);
  if (storedMap.warnings) {
    return value in storedMap.warnings ? { name: storedMap.warnings[value], text: "" } : null;
  }
  if (Number.isNaN(value) || strategy < 0 || (omitZero && value === 0)) return null;
  const { label: name = storedMap.name, isTie } = storedMap.categories[strategy] ?? {};
  const text = formatNumber(value) + (error === null ? "" : ` ± ${formatNumber(error, 2)}`);
  return { name, value, text, tieFor: isTie ? storedMap.name : null };
}

function groupSection(data, group, layer, gridIndex) {
  const maps = data.storedMaps.filter((map) => map.group === group);
  const areShares = maps.some((map) => map.isShare);
  // Rows are keyed by name, since the most abundant strategy may have a map of its own too.
  const rowsByName = new Map();
  for (const map of maps) {
    const row = storedRow(data, map, layer, gridIndex, areShares);
    if (row && !rowsByName.get(row.name)?.tieFor) rowsByName.set(row.name, row);
  }
  const rows = [...rowsByName.values()].filter(({ tieFor }) => !tieFor);
  const ties = [...rowsByName.values()]
    .filter(({ tieFor }) => tieFor)
    .map(({ name, text, tieFor }) => element("p", "note", `${tieFor}, at ${text}: ${name}`));
  if (!rowsByName.size) {
    return maps[0].warnings ? "" : section(group, element("p", "note", "none, or not computed"));
  }
  if (areShares) rows.sort((a, b) => b.value - a.value);
  const items = rows.map(({ name, text }) =>
    element("li", "row", element("span", "name", name), element("span", "value", text)),
  );
  return section(group, ...ties, ...collapsibleList("", items));
}

/** Returns a section for each group of stored maps, with `firstGroup` first, and a note. */
function storedSections(data, layer, positions, firstGroup) {
  const offsets = positions.map((position, axis) => gridOffset(data.scales, axis, position));
  const gridIndex = offsets.reduce((sum, offset) => sum + offset, 0);
  const groups = [...new Set(data.storedMaps.map((map) => map.group))];
  const order = (group) => (group === firstGroup ? 0 : 1);
  groups.sort((a, b) => order(a) - order(b));
  const sections = groups.map((group) => groupSection(data, group, layer, gridIndex));
  if (!sections.length || !data.scales.length) return sections;
  const point = data.scales.map(
    (scale, axis) => `${scale.name} = ${scale.values[scale.nearestGridIndex(positions[axis])]}`,
  );
  const nearest = data.thinned
    ? "nearest of the grid points that this page holds"
    : "nearest grid point";
  return [...sections, element("p", "note", `Rounded, at the ${nearest}: ${point.join(", ")}.`)];
}

/** Returns the names of what holds at the point, then the stored values, and then the formulas. */
export function buildReadout(data, layer, evaluator, shownGroup) {
  const { regionSets } = data;
  const members = regionSets.map(({ layers }) =>
    layers[layer].regions.flatMap((region, member) => (evaluator.holds(region) ? [member] : [])),
  );
  return [
    ...regionSets.map((regionSet, n) => namesSection(regionSet, members[n])),
    ...storedSections(data, layer, evaluator.positions, shownGroup),
    ...regionSets.map((regionSet, n) => formulasSection(regionSet, members[n], layer, evaluator)),
  ];
}
