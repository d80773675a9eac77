// Finding a strategy, and a window in which its region shows.

import { button, byId, element, shortened } from "./dom.js";
import { Raster } from "./raster.js";
import { memberItem } from "./readout.js";

const MOST_CHOICES = 8;
const TRIAL = 96; // pixels
export const NARROWEST = 2 ** -48;

const plain = (text) => text.toLowerCase().replaceAll(/\s/g, "");

/** What the text names: members of families, and stored maps. Whole names come first. */
export function matchesOf(data, quantities, typed) {
  const wanted = plain(typed);
  if (!wanted) return [];
  const members = data.families.flatMap((family) =>
    family.names.map((name, member) => ({
      name,
      family,
      member,
      also: family.spellings[member] ?? [],
    })),
  );
  const maps = quantities
    .filter(({ field }) => field?.sparse)
    .map((quantity) => ({ name: quantity.name, quantity, also: quantity.field.spellings }));
  const rank = ({ name, also }) => {
    if (name === typed.trim()) return 0;
    const texts = [name, ...also].map(plain);
    return texts.includes(wanted) ? 1 : texts.some((text) => text.includes(wanted)) ? 2 : 3;
  };
  const ranked = Map.groupBy([...members, ...maps], rank);
  const found = [0, 1, 2].flatMap((level) => ranked.get(level) ?? []);
  return found.filter(({ name }, n) => found.findIndex((other) => other.name === name) === n);
}

/** The window around a region. If that leaves a hairline, closer in until it opens up. */
export function windowAround(data, { family, member }, layer) {
  const region = family.layers[layer].regions[member];
  const { bounds, place } = family.layers[layer].extents[region];
  let window = data.rulers.map((_, axis) => {
    const room = 0.08 * (bounds[axis + 2] - bounds[axis]) || 1e-6;
    return [Math.max(0, bounds[axis] - room), Math.min(1, bounds[axis + 2] + room)];
  });
  while (window.every(([from, to]) => to - from > 4 * NARROWEST)) {
    const raster = new Raster(data, [region], data.rulers, window, [TRIAL, TRIAL]);
    if (raster.phases.some((regions, n) => regions.length && raster.counts[n] > TRIAL ** 2 / 20))
      break;
    window = window.map(([from, to], axis) => {
      const reach = (to - from) / 4;
      return [Math.max(0, place[axis] - reach), Math.min(1, place[axis] + reach)];
    });
  }
  return window;
}

export function showMatches(data, typed, matches, layer, { choose, zoom }) {
  const [found, ...others] = matches;
  const parts = [];
  if (found?.family) {
    const { family, member } = found;
    const { extents, regions } = family.layers[layer];
    parts.push(
      element("h2", "", "Found"),
      element("ul", "", memberItem(family, layer, member, null)),
    );
    if (!extents[regions[member]]) parts.push(element("p", "", "It has no region here."));
    else if (data.rulers.length) parts.push(button("Zoom to its region", zoom));
  } else if (found) {
    parts.push(element("h2", "", `Found: ${found.quantity.key}`));
  } else if (typed.trim()) {
    parts.push(
      element("h2", "", "Not found"),
      element("p", "", `Nothing on this page is called “${typed}”.`),
    );
  }
  if (others.length) {
    const choices = others
      .slice(0, MOST_CHOICES)
      .map(({ name }) => button(shortened(name, 40), () => choose(name)));
    const more = others.length > MOST_CHOICES ? `and ${others.length - MOST_CHOICES} more` : "";
    parts.push(element("div", "choices", "Also:", ...choices, more));
  }
  byId("found").replaceChildren(...parts);
}
