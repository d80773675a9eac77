// What holds at the point.

import { element, folded, swatch } from "./dom.js";
import { offsetOf } from "./quantities.js";
import { shortNumber } from "./rulers.js";

const MOST_DETAILED = 40;
const MOST_ROWS = 10;

function part(heading, ...children) {
  const made = element("section", "", element("h2", "", heading), ...children);
  made.dataset.heading = heading;
  return made;
}

function nameOf(family, member) {
  const colour = family.colours[member];
  return element(
    "li",
    "",
    colour ? swatch(colour) : "",
    element("span", "name", family.names[member]),
  );
}

/** A member with its facts, and with their values if there is a point. */
export function memberItem(family, layer, member, probe) {
  const lines = family.layers[layer].facts[member].flatMap(({ label, text, ratio }) => {
    const value = probe && ratio !== null ? shortNumber(probe.ratio(ratio), 6) : null;
    const lead =
      value === null ? [] : [element("span", "value", value), value === text ? "" : ", from "];
    return [
      element("dt", "", label),
      element("dd", "", ...lead, value === text ? "" : folded(text)),
    ];
  });
  const item = nameOf(family, member);
  item.className = "member";
  item.append(element("dl", "", ...lines));
  return item;
}

/** The first `most` items, and the rest folded away. */
function listOf(className, items, most) {
  const [first, rest] = [items.slice(0, most), items.slice(most)].map((some) =>
    element("ul", className, ...some),
  );
  const more = element("details", "", element("summary", "", `${items.length - most} more`), rest);
  return items.length > most ? [first, more] : [first];
}

function namesPart(family, members) {
  if (!members.length) return part(family.heading, element("p", "remark", family.nothing));
  const items = members.map((member) => nameOf(family, member));
  return part(family.heading, ...listOf("inline", items, MOST_ROWS));
}

function factsPart(family, members, layer, probe) {
  const described = members.filter((member) => family.layers[layer].facts[member].length);
  const items = described
    .slice(0, MOST_DETAILED)
    .map((member) => memberItem(family, layer, member, probe));
  const rest =
    described.length > MOST_DETAILED ? "Search for any of the others to see its formulas." : "";
  return items.length
    ? part("Formulas", element("ul", "", ...items), element("p", "remark", rest))
    : "";
}

function groupPart(data, group, layer, offset) {
  const read = (index) => (index === null ? null : data.map(index)[offset]);
  const fields = data.fields.filter((field) => field.group === group);
  const sparse = fields.some((field) => field.sparse);
  const found = fields.flatMap((field) => {
    const [value, error, who] = ["values", "errors", "who"].map((key) =>
      read(field.layers[layer][key]),
    );
    if (field.words) return value in field.words ? [{ name: field.words[value], text: "" }] : [];
    if (Number.isNaN(value) || who < 0 || (sparse && value === 0)) return [];
    const text = shortNumber(value) + (error === null ? "" : ` ± ${shortNumber(error, 2)}`);
    return [{ name: who === null ? field.name : field.classes[who].label, value, text }];
  });
  // A leader may have a map of its own too.
  const rows = [...new Map(found.map((row) => [row.name, row])).values()];
  if (sparse) rows.sort((a, b) => b.value - a.value);
  const items = rows.map(({ name, text }) =>
    element("li", "row", element("span", "name", name), element("span", "value", text)),
  );
  if (!items.length)
    return fields[0].words ? "" : part(group, element("p", "remark", "none, or not computed"));
  return part(group, ...listOf("", items, MOST_ROWS));
}

/** Of the stored maps, the group on show comes first. */
export function readoutOf(data, layer, probe, shownGroup) {
  const offsets = probe.places.map((place, axis) => offsetOf(data.rulers, axis, place));
  const offset = offsets.reduce((sum, each) => sum + each, 0);
  const groups = [...new Set(data.fields.map((field) => field.group))];
  groups.sort((a, b) => (b === shownGroup) - (a === shownGroup));
  const stored = groups.map((group) => groupPart(data, group, layer, offset));
  if (stored.length && data.rulers.length) {
    const point = data.rulers.map((ruler, axis) => {
      const index = offsetOf([ruler], 0, probe.places[axis]);
      return `${ruler.name} = ${ruler.values[index]}`;
    });
    const nearest = data.thinned
      ? "nearest of the grid points that this page holds"
      : "nearest grid point";
    stored.push(element("p", "remark", `Rounded, at the ${nearest}: ${point.join(", ")}.`));
  }
  const held = data.families.map((family) =>
    family.layers[layer].regions.flatMap((region, member) => (probe.holds(region) ? [member] : [])),
  );
  return [
    ...data.families.map((family, n) => namesPart(family, held[n])),
    ...stored,
    ...data.families.map((family, n) => factsPart(family, held[n], layer, probe)),
  ];
}
