// Draws the axes around the map, and the legend under it. Lengths are in CSS pixels.

import { byId, element, swatch, truncate } from "./dom.js";
import { formatNumber } from "./numbers.js";
import { parameterTicks } from "./ticks.js";

const MAX_LEGEND_ENTRIES = 24;
const CHARACTER_WIDTH = 7;
const TICK_SPACING = 80;

/** Sizes the plot for the browser's window, and returns the rectangle that the map takes in it. */
export function layOut(dimensions, stripNames) {
  const fullWidth = byId("plot").clientWidth;
  const longest = Math.max(0, ...stripNames.map((name) => name.length));
  const left = Math.round(Math.min(Math.max(66, 14 + CHARACTER_WIDTH * longest), fullWidth * 0.4));
  const height = Math.max(240, 17 * stripNames.length);
  const area = { left, top: 8, width: fullWidth - left - 18, height };
  if (dimensions === 2) {
    area.width = Math.min(area.width, Math.max(280, innerHeight - 230));
    area.height = area.width;
  }
  for (const [side, pixels] of Object.entries(area)) byId("map").style[side] = `${pixels}px`;
  d3.select("#axes")
    .attr("width", fullWidth)
    .attr("height", area.top + area.height + 44);
  return area;
}

/** Names an axis: with the origin of its ticks in a deep zoom, and else in words if they fit. */
function axisLabel(scale, origin, width) {
  if (origin.startsWith("-")) return `${scale.name} + ${origin.slice(1)}`;
  if (origin) return `${scale.name} − ${origin}`;
  return scale.label.length * CHARACTER_WIDTH < width ? scale.label : scale.name;
}

/** With one swept parameter, `yTicks` label the vertical axis. */
export function drawAxes(area, scales, viewport, yTicks = []) {
  const svg = d3.select("#axes");
  svg.selectAll("*").remove();
  const drawText = (text, x, y, anchor, rotation = 0) =>
    svg
      .append("text")
      .attr("transform", `translate(${x} ${y}) rotate(${rotation})`)
      .attr("text-anchor", anchor)
      .text(text);
  const drawLine = (x1, y1, x2, y2) =>
    svg.append("line").attr("x1", x1).attr("y1", y1).attr("x2", x2).attr("y2", y2);
  const bottom = area.top + area.height;
  const drawTick = (axis, fraction, label) => {
    if (axis === 0) {
      const x = area.left + fraction * area.width;
      drawLine(x, bottom, x, bottom + 5);
      drawText(label, x, bottom + 18, "middle");
    } else {
      const y = bottom - fraction * area.height;
      const right = area.left - 8;
      drawLine(area.left - 5, y, area.left, y);
      drawText(truncate(label, Math.floor(right / CHARACTER_WIDTH)), right, y + 4, "end");
    }
  };
  const maxTicks = Math.max(3, Math.floor(area.width / TICK_SPACING));
  scales.forEach((scale, axis) => {
    const [from, to] = viewport[axis];
    const { ticks, origin } = parameterTicks(scale, viewport[axis], maxTicks);
    for (const { position, label } of ticks) drawTick(axis, (position - from) / (to - from), label);
    const label = axisLabel(scale, origin, area.width);
    if (axis === 0) drawText(label, area.left + area.width / 2, bottom + 37, "middle");
    else drawText(label, 11, area.top + area.height / 2, "middle", -90);
  });
  for (const { position, label } of yTicks) drawTick(1, position, label);
}

/** Builds a colour bar, whose ends have enough digits to differ. */
function colourBar(limits, colourMap) {
  const gradient = element("div", "");
  gradient.style.background = `linear-gradient(to right, ${colourMap.join()})`;
  const needed = Math.log10(Math.max(...limits.map(Math.abs)) / (limits[1] - limits[0])) + 3;
  const digits = needed < 15 ? Math.max(4, Math.ceil(needed)) : 15;
  const ends = limits.map((end) => element("span", "", formatNumber(end, digits)));
  return element("div", "colour-bar", gradient, element("div", "", ...ends));
}

/** The legend lists `entries`, as { colour, label }, or else has a colour bar between `limits`. */
export function drawLegend(title, { entries, limits, emptyLabel, note }, colourMap) {
  const parts = [element("h2", "", title)];
  if (!entries && limits) parts.push(colourBar(limits, colourMap));
  const shown = (entries ?? []).slice(0, MAX_LEGEND_ENTRIES);
  if (emptyLabel) shown.push({ colour: "#ffffff", label: emptyLabel });
  const items = shown.map(({ colour, label }) =>
    element("li", "entry", swatch(colour), truncate(label, 110)),
  );
  const omitted = (entries?.length ?? 0) - MAX_LEGEND_ENTRIES;
  const footnote =
    omitted > 0 ? `${omitted} smaller phases are in view. Point at one, or zoom in.` : note;
  byId("legend").replaceChildren(
    ...parts,
    element("ul", "", ...items),
    element("p", "note", footnote ?? ""),
  );
}
