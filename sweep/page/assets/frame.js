// The axes around the picture, and the legend under it.

import { byId, element, shortened, swatch } from "./dom.js";
import { shortNumber } from "./rulers.js";

const MOST_ENTRIES = 24;
const LETTER = 7; // pixels

/** Size the plot for the window, and return where the picture goes. `rows` name strips. */
export function layOut(dimensions, rows) {
  const whole = byId("plot").clientWidth;
  const longest = Math.max(0, ...rows.map((name) => name.length));
  const left = Math.round(Math.min(Math.max(66, 14 + LETTER * longest), whole * 0.4));
  const box = { left, top: 8, width: whole - left - 18, height: Math.max(240, 17 * rows.length) };
  if (dimensions === 2) {
    box.width = Math.min(box.width, Math.max(280, innerHeight - 230));
    box.height = box.width;
  }
  for (const [side, pixels] of Object.entries(box)) byId("map").style[side] = `${pixels}px`;
  d3.select("#frame")
    .attr("width", whole)
    .attr("height", box.top + box.height + 44);
  return box;
}

/** With one swept parameter, `rows` label the upright axis. */
export function drawFrame(box, rulers, window, rows) {
  const svg = d3.select("#frame");
  svg.selectAll("*").remove();
  const write = (text, x, y, anchor, turn = 0) =>
    svg
      .append("text")
      .attr("transform", `translate(${x} ${y}) rotate(${turn})`)
      .attr("text-anchor", anchor)
      .text(text);
  const rule = (x1, y1, x2, y2) =>
    svg.append("line").attr("x1", x1).attr("y1", y1).attr("x2", x2).attr("y2", y2);
  const bottom = box.top + box.height;
  const mark = (axis, share, label) => {
    const [x, y] = [box.left + share * box.width, bottom - share * box.height];
    if (axis) {
      rule(box.left - 5, y, box.left, y);
      write(shortened(label, Math.floor((box.left - 8) / LETTER)), box.left - 8, y + 4, "end");
    } else {
      rule(x, bottom, x, bottom + 5);
      write(label, x, bottom + 18, "middle");
    }
  };
  rulers.forEach((ruler, axis) => {
    const [from, to] = window[axis];
    const { ticks, origin } = ruler.ticks(window[axis], Math.max(3, Math.floor(box.width / 80)));
    for (const { place, label } of ticks) mark(axis, (place - from) / (to - from), label);
    const offset = origin.startsWith("-") ? `+ ${origin.slice(1)}` : `− ${origin}`;
    const fits = ruler.label.length * LETTER < box.width;
    const title = origin ? `${ruler.name} ${offset}` : fits ? ruler.label : ruler.name;
    if (axis) write(title, 11, box.top + box.height / 2, "middle", -90);
    else write(title, box.left + box.width / 2, bottom + 37, "middle");
  });
  for (const { place, label } of rows ?? []) mark(1, place, label);
}

export function drawLegend(title, { classes, limits, nothing, remark }, scale) {
  const entries = (classes ?? []).slice(0, MOST_ENTRIES);
  const parts = [element("h2", "", title)];
  if (!classes && limits) {
    const ramp = element("div", "");
    ramp.style.background = `linear-gradient(to right, ${scale.join()})`;
    const digits = Math.log10(Math.max(...limits.map(Math.abs)) / (limits[1] - limits[0])) + 3;
    const ends = limits.map((end) =>
      shortNumber(end, digits < 15 ? Math.max(4, Math.ceil(digits)) : 15),
    );
    parts.push(
      element(
        "div",
        "scale",
        ramp,
        element("div", "", ...ends.map((end) => element("span", "", end))),
      ),
    );
  }
  if (nothing) entries.push({ colour: "#ffffff", label: nothing });
  const items = entries.map(({ colour, label }) =>
    element("li", "entry", swatch(colour), shortened(label, 110)),
  );
  const more = (classes?.length ?? 0) - MOST_ENTRIES;
  const last = more > 0 ? `${more} smaller phases are in view. Point at one, or zoom in.` : remark;
  byId("legend").replaceChildren(
    ...parts,
    element("ul", "", ...items),
    element("p", "remark", last ?? ""),
  );
}
