// Pans, zooms and moves the selected point, by mouse, touch and keyboard.
//
// Fractions run from 0 to 1 across the viewport, from its lower left corner.

import { byId } from "./dom.js";
import { clamp } from "./numbers.js";
import { zoomAndPan } from "./viewport.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
// The presses of an arrow key that cross the viewport.
const PAN_STEPS = 5;
const POINT_STEPS = 50;

/** Returns the point at these fractions, as decimals that are right to a pixel. */
function pointAtFractions({ data, state }, fractions) {
  return state.viewport.map(([from, to], axis) => {
    const position = from + clamp(fractions[axis], 0, 1) * (to - from);
    return data.scales[axis].pick(position, (to - from) / byId("map").clientWidth);
  });
}

/** Returns the fractions of the selected point, with 0.5 along an axis where it is out of view. */
function fractionsOfPoint({ state, evaluator }) {
  return state.viewport.map(([from, to], axis) => {
    const fraction = (evaluator.positions[axis] - from) / (to - from);
    return fraction >= 0 && fraction <= 1 ? fraction : 0.5;
  });
}

function changeViewport(explorer, factor, anchor, shift) {
  explorer.update({ viewport: zoomAndPan(explorer.state.viewport, factor, anchor, shift) });
}

/** Lets D3 handle dragging, scrolling and pinching. */
function enableGestures(explorer, map) {
  // Its transform is reset after each gesture, so its numbers stay small however deep the zoom.
  let previous = d3.zoomIdentity;
  const zoom = d3.zoom().duration(0).clickDistance(4);
  zoom.on("zoom", ({ transform, sourceEvent }) => {
    const factor = transform.k / previous.k;
    const [dx, dy] = [transform.x - factor * previous.x, transform.y - factor * previous.y];
    previous = transform;
    const shift = [-dx / map.clientWidth, dy / map.clientHeight];
    if (sourceEvent) changeViewport(explorer, factor, [0, 1], shift);
  });
  zoom.on("end", ({ sourceEvent }) => {
    if (sourceEvent) setTimeout(() => d3.select(map).call(zoom.transform, d3.zoomIdentity));
  });
  d3.select(map).call(zoom).on("dblclick.zoom", null);
}

function enablePointer(explorer, map) {
  const { state } = explorer;
  const fractionsOf = (event) => {
    const [x, y] = d3.pointer(event, map);
    return [x / map.clientWidth, 1 - y / map.clientHeight];
  };
  const pointOf = (event) => pointAtFractions(explorer, fractionsOf(event));
  map.addEventListener("dblclick", (event) => changeViewport(explorer, 2, fractionsOf(event)));
  map.addEventListener("pointermove", (event) => {
    if (!state.pinned && !event.buttons) explorer.update({ point: pointOf(event) });
  });
  map.addEventListener("click", (event) => {
    map.focus({ preventScroll: true });
    // A second click unpins the point, but a finger cannot hover, so a tap always pins it.
    const pinned = !state.pinned || event.pointerType !== "mouse";
    explorer.update({ point: pointOf(event), pinned });
  });
}

/** Moves the point one step and pins it. Along a discrete axis it goes to the next listed value. */
function stepPoint(explorer, direction) {
  const { data, state } = explorer;
  const fractions = fractionsOfPoint(explorer).map((fraction, axis) => {
    const [from, to] = state.viewport[axis];
    const { discrete, listed } = data.scales[axis];
    const step = discrete ? 1 / (listed.length - 1) / (to - from) : 1 / POINT_STEPS;
    return fraction + direction[axis] * step;
  });
  explorer.update({ point: pointAtFractions(explorer, fractions), pinned: true });
}

function pan(explorer, direction) {
  const shift = direction.map((sign) => sign / PAN_STEPS);
  changeViewport(explorer, 1, [0, 0], shift);
}

function enableKeysAndButtons(explorer, map) {
  const zoomIn = () => changeViewport(explorer, 2, fractionsOfPoint(explorer));
  const zoomOut = () => changeViewport(explorer, 0.5, fractionsOfPoint(explorer));
  const showAll = () => explorer.update({ viewport: explorer.state.viewport.map(() => [0, 1]) });
  const unpin = () => explorer.update({ pinned: false });
  const commands = { "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: showAll, Escape: unpin };
  map.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (!(event.key in ARROWS || event.key in commands)) return;
    event.preventDefault();
    if (event.key in commands) commands[event.key]();
    else if (event.shiftKey) pan(explorer, ARROWS[event.key]);
    else stepPoint(explorer, ARROWS[event.key]);
  });
  byId("zoom-in").addEventListener("click", zoomIn);
  byId("zoom-out").addEventListener("click", zoomOut);
  byId("show-all").addEventListener("click", showAll);
}

export function enableNavigation(explorer) {
  const map = byId("map");
  enableGestures(explorer, map);
  enablePointer(explorer, map);
  enableKeysAndButtons(explorer, map);
}
