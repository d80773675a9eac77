// Finds a strategy by its name or its actions, and shows what was found.

import { button, byId, element, truncate } from "./dom.js";
import { memberItem } from "./readout.js";

const MAX_ALTERNATIVES = 8;

const simplifyName = (text) => text.toLowerCase().replaceAll(/\s/g, "");

/**
 * Returns the members of region sets, and the stored maps, that the text names. The name as typed
 * comes first, then names that differ in case or spaces, and then names that contain the text.
 */
export function findMatches(data, quantities, typed) {
  const wanted = simplifyName(typed);
  if (!wanted) return [];
  const members = data.regionSets.flatMap((regionSet) =>
    regionSet.names.map((name, member) => ({
      name,
      regionSet,
      member,
      aliases: regionSet.aliases[member] ?? [],
    })),
  );
  const maps = quantities
    .filter(({ storedMap }) => storedMap?.isShare)
    .map((quantity) => ({ name: quantity.name, quantity, aliases: quantity.storedMap.aliases }));
  const qualityOf = ({ name, aliases }) => {
    if (name === typed.trim()) return "exact";
    const spellings = [name, ...aliases].map(simplifyName);
    if (spellings.includes(wanted)) return "whole";
    return spellings.some((spelling) => spelling.includes(wanted)) ? "partial" : "none";
  };
  const byQuality = Map.groupBy([...members, ...maps], qualityOf);
  const matches = ["exact", "whole", "partial"].flatMap((quality) => byQuality.get(quality) ?? []);
  return matches.filter(({ name }, n) => matches.findIndex((other) => other.name === name) === n);
}

/** Shows the best match, with buttons for `onZoom()` and, for other matches, `onChoose(name)`. */
export function showMatches(data, typed, matches, layer, { onChoose, onZoom }) {
  const [best, ...others] = matches;
  const parts = [];
  if (best?.regionSet) {
    const { regionSet, member } = best;
    const { extents, regions } = regionSet.layers[layer];
    parts.push(
      element("h2", "", "Found"),
      element("ul", "", memberItem(regionSet, layer, member, null)),
    );
    if (!extents[regions[member]]) parts.push(element("p", "", "It has no region here."));
    else if (data.scales.length) parts.push(button("Zoom to its region", onZoom));
  } else if (best) {
    parts.push(element("h2", "", `Found: ${best.quantity.title}`));
  } else if (typed.trim()) {
    parts.push(
      element("h2", "", "Not found"),
      element("p", "", `Nothing on this page is called “${typed}”.`),
    );
  }
  if (others.length) {
    const choices = others
      .slice(0, MAX_ALTERNATIVES)
      .map(({ name }) => button(truncate(name, 40), () => onChoose(name)));
    const more = others.length > choices.length ? `and ${others.length - choices.length} more` : "";
    parts.push(element("div", "choices", "Also:", ...choices, more));
  }
  byId("found").replaceChildren(...parts);
}
