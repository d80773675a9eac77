// Panning, zooming and pointing, by mouse, touch and keyboard.

import { byId } from "./dom.js";
import { clamp } from "./rulers.js";
import { NARROWEST } from "./search.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };

/** The window magnified about `anchor` and moved by `shift`, both as shares of its sides. */
function moved(window, factor, anchor, shift = [0, 0]) {
  return window.map(([from, to], axis) => {
    const width = clamp((to - from) / factor, Math.min(NARROWEST, to - from), 1);
    const start = from + anchor[axis] * (to - from - width) + shift[axis] * width;
    const inside = clamp(start, 0, 1 - width);
    return [inside, Math.min(1, inside + width)];
  });
}

export function enableMoving(explorer) {
  const { data, state } = explorer;
  const map = byId("map");
  const sharesOf = ([x, y]) => [x / map.clientWidth, 1 - y / map.clientHeight];
  const pointAt = (shares) =>
    state.window.map(([from, to], axis) =>
      data.rulers[axis].point(
        from + clamp(shares[axis], 0, 1) * (to - from),
        (to - from) / map.clientWidth,
      ),
    );
  const pointShares = () =>
    state.window.map(([from, to], axis) => {
      const share = (explorer.probe.places[axis] - from) / (to - from);
      return share >= 0 && share <= 1 ? share : 0.5;
    });
  const zoomBy = (factor) =>
    explorer.update({ window: moved(state.window, factor, pointShares()) });
  const showAll = () => explorer.update({ window: state.window.map(() => [0, 1]) });

  // D3 reports each gesture from the identity, so its numbers stay small however deep the zoom.
  let before = d3.zoomIdentity;
  const zoom = d3.zoom().duration(0).clickDistance(4);
  zoom.on("zoom", ({ transform, sourceEvent }) => {
    const factor = transform.k / before.k;
    const [dx, dy] = [transform.x - factor * before.x, transform.y - factor * before.y];
    before = transform;
    const shift = [-dx / map.clientWidth, dy / map.clientHeight];
    if (sourceEvent) explorer.update({ window: moved(state.window, factor, [0, 1], shift) });
  });
  zoom.on("end", ({ sourceEvent }) => {
    if (sourceEvent) setTimeout(() => d3.select(map).call(zoom.transform, d3.zoomIdentity));
  });
  d3.select(map).call(zoom).on("dblclick.zoom", null);

  const pointed = (event) => sharesOf(d3.pointer(event, map));
  map.addEventListener("dblclick", (event) =>
    explorer.update({ window: moved(state.window, 2, pointed(event)) }),
  );
  map.addEventListener("pointermove", (event) => {
    if (!state.pinned && !event.buttons) explorer.update({ point: pointAt(pointed(event)) });
  });
  map.addEventListener("click", (event) => {
    map.focus({ preventScroll: true });
    explorer.update({
      point: pointAt(pointed(event)),
      pinned: !state.pinned || event.pointerType !== "mouse",
    });
  });

  const step = (direction, pans) => {
    if (pans)
      return {
        window: moved(
          state.window,
          1,
          [0, 0],
          direction.map((way) => way / 5),
        ),
      };
    const strides = state.window.map(([from, to], axis) => {
      const { discrete, listed } = data.rulers[axis];
      return discrete ? 1 / (listed.length - 1) / (to - from) : 1 / 50;
    });
    const point = pointAt(
      pointShares().map((share, axis) => share + direction[axis] * strides[axis]),
    );
    return { point, pinned: true };
  };
  const keys = {
    "+": () => zoomBy(2),
    "=": () => zoomBy(2),
    "-": () => zoomBy(0.5),
    0: showAll,
    Escape: () => explorer.update({ pinned: false }),
  };
  map.addEventListener("keydown", (event) => {
    if (
      event.ctrlKey ||
      event.metaKey ||
      event.altKey ||
      !(event.key in ARROWS || event.key in keys)
    )
      return;
    event.preventDefault();
    if (event.key in keys) keys[event.key]();
    else explorer.update(step(ARROWS[event.key], event.shiftKey));
  });
  byId("zoom-in").addEventListener("click", keys["+"]);
  byId("zoom-out").addEventListener("click", keys["-"]);
  byId("whole").addEventListener("click", showAll);
}
