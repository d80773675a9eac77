// Keeps what is in view: as a link, and as the config of a job over the viewport.

import { byId } from "./dom.js";
import { clamp } from "./numbers.js";
import { Rational } from "./rational.js";

const MAX_DECIMALS = 30; // that a config may have
// How far the written ends of a viewport may lie outside it, as a fraction of its width.
const LINK_TOLERANCE = 1e-5;
const CONFIG_TOLERANCE = 2e-3;
const FIRST_POINT = [0.43, 0.31]; // off the middle of the viewport, where borders often meet

/** Writes the ends of a range of positions as short decimals, rounded outwards. */
function writeEnds(scale, [from, to], relativeTolerance) {
  const tolerance = relativeTolerance * (to - from);
  return [scale.decimalAt(from, tolerance, "floor"), scale.decimalAt(to, tolerance, "ceil")];
}

export function stateToLink(data, state) {
  const query = new URLSearchParams();
  if (state.quantity) query.set("show", state.quantity.title);
  if (state.layer) query.set("layer", state.layer);
  if (state.search) query.set("find", state.search);
  data.scales.forEach((scale, axis) => {
    query.set("xy"[axis], writeEnds(scale, state.viewport[axis], LINK_TOLERANCE).join("~"));
  });
  if (state.pinned) query.set("at", state.point.join("~"));
  return `#${query.toString().replaceAll("%7E", "~")}`;
}

/** Reads the state that a link holds. Whatever is missing or makes no sense takes its default. */
export function stateFromLink(data, quantities, link) {
  const query = new URLSearchParams(link.slice(1));
  const viewport = data.scales.map((scale, axis) => {
    const ends = (query.get("xy"[axis]) ?? "").split("~").map(Rational.parse);
    const [from, to] = ends.map((end) => (end ? clamp(scale.positionOf(end), 0, 1) : Number.NaN));
    return from < to ? [from, to] : [0, 1];
  });
  const linkedPoint = (query.get("at") ?? "").split("~");
  const isInRange = (value, axis) => value !== null && data.scales[axis].contains(value);
  const pinned =
    linkedPoint.length === data.scales.length && linkedPoint.map(Rational.parse).every(isInRange);
  const firstPoint = viewport.map(([from, to], axis) =>
    data.scales[axis].pick(from + FIRST_POINT[axis] * (to - from), (to - from) / 100),
  );
  const layer = data.layers.findIndex((_, n) => String(n) === query.get("layer"));
  return {
    quantity: quantities.find(({ title }) => title === query.get("show")) ?? quantities[0],
    layer: Math.max(0, layer),
    search: query.get("find") ?? "",
    viewport,
    point: pinned ? linkedPoint : firstPoint,
    pinned,
  };
}

/** Writes the TOML value of an axis that is cut to a range of positions. */
function axisToToml(scale, range) {
  if (scale.listed.length) {
    const last = scale.listed.length - 1;
    const kept = scale.listed.slice(
      Math.floor(range[0] * last + 1e-9),
      Math.ceil(range[1] * last - 1e-9) + 1,
    );
    return JSON.stringify(kept).replaceAll(",", ", ");
  }
  const [low, high] = writeEnds(scale, range, CONFIG_TOLERANCE);
  const logarithmic = scale.logRatio ? ', scale = "log"' : "";
  return `{ min = "${low}", max = "${high}", points = ${scale.points}${logarithmic} }`;
}

export function viewportConfig(data, viewport) {
  const [before, after] = data.configAroundAxes;
  const lines = data.scales.map(
    (scale, axis) => `${JSON.stringify(scale.name)} = ${axisToToml(scale, viewport[axis])}\n`,
  );
  return before + lines.join("") + after;
}

/** Opens a dialog with text to copy. With a `fileName` the text is a config, which can be saved. */
export function showDialog(hint, text, fileName = "") {
  const isTooPrecise = fileName !== "" && new RegExp(`\\.\\d{${MAX_DECIMALS + 1}}`).test(text);
  const warning = isTooPrecise
    ? ` sweep takes at most ${MAX_DECIMALS} decimal places, so zoom out first.`
    : "";
  byId("dialog-hint").textContent = hint + warning;
  byId("dialog-text").value = text;
  Object.assign(byId("download"), {
    hidden: !fileName,
    download: fileName,
    href: `data:application/toml;charset=utf-8,${encodeURIComponent(text)}`,
  });
  byId("dialog").showModal();
  byId("dialog-text").select();
  byId("dialog-text").scrollTop = 0;
}
