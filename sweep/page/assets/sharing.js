// Keeping a view: as a link, and as the config of a job over its window.

import { byId } from "./dom.js";
import { Exact } from "./exact.js";
import { clamp } from "./rulers.js";

const MOST_DECIMALS = 30; // that a config may have

/** A window's ends as short decimals, no further in than the window. */
function endsOf(ruler, [from, to], share) {
  return [ruler.spell(from, share * (to - from), -1), ruler.spell(to, share * (to - from), 1)];
}

export function linkOf(data, state) {
  const query = new URLSearchParams();
  if (state.quantity) query.set("show", state.quantity.key);
  if (state.layer) query.set("layer", state.layer);
  if (state.search) query.set("find", state.search);
  data.rulers.forEach((ruler, axis) => {
    query.set("xy"[axis], endsOf(ruler, state.window[axis], 1e-5).join("~"));
  });
  if (state.pinned) query.set("at", state.point.join("~"));
  return `#${query.toString().replaceAll("%7E", "~")}`;
}

/** The state that a link holds. Whatever is missing or makes no sense takes its default. */
export function stateOf(data, quantities, link) {
  const query = new URLSearchParams(link.slice(1));
  const window = data.rulers.map((ruler, axis) => {
    const ends = (query.get("xy"[axis]) ?? "").split("~").map(Exact.parse);
    const [from, to] = ends.map((end) => (end ? clamp(ruler.placeOf(end), 0, 1) : Number.NaN));
    return from < to ? [from, to] : [0, 1];
  });
  const typed = (query.get("at") ?? "").split("~");
  const pinned =
    typed.length === data.rulers.length &&
    typed.every((text, axis) => Exact.parse(text) && data.rulers[axis].holds(Exact.parse(text)));
  // Off the middle, where borders like to meet.
  const start = window.map(([from, to], axis) =>
    data.rulers[axis].point(from + [0.43, 0.31][axis] * (to - from), (to - from) / 100),
  );
  return {
    quantity: quantities.find(({ key }) => key === query.get("show")) ?? quantities[0],
    layer: Math.max(
      0,
      data.layers.findIndex((_, n) => String(n) === query.get("layer")),
    ),
    search: query.get("find") ?? "",
    window,
    point: pinned ? typed : start,
    pinned,
  };
}

function gridLine(ruler, window) {
  if (ruler.listed.length) {
    const last = ruler.listed.length - 1;
    const kept = ruler.listed.slice(
      Math.floor(window[0] * last + 1e-9),
      Math.ceil(window[1] * last - 1e-9) + 1,
    );
    return JSON.stringify(kept).replaceAll(",", ", ");
  }
  const [low, high] = endsOf(ruler, window, 2e-3);
  const scale = ruler.growth ? ', scale = "log"' : "";
  return `{ min = "${low}", max = "${high}", points = ${ruler.points}${scale} }`;
}

export function configOf(data, window) {
  const lines = data.rulers.map(
    (ruler, axis) => `${JSON.stringify(ruler.name)} = ${gridLine(ruler, window[axis])}\n`,
  );
  return data.config.join(lines.join(""));
}

export function offer(hint, text, fileName = "") {
  const tooLong = fileName && new RegExp(`\\.\\d{${MOST_DECIMALS + 1}}`).test(text);
  const warning = tooLong
    ? ` sweep takes at most ${MOST_DECIMALS} decimal places, so zoom out first.`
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
