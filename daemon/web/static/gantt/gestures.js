// Mouse, touchpad and touch. A plain wheel and a vertical swipe are left to scroll the machines and the page.

const DRAG_THRESHOLD = 5; // A pointer that moves fewer pixels than this clicks.
const MIN_PINCH_GAP = 20;
const WHEEL_PER_DOUBLING = 200;

function directionOf(before, after) {
  const [horizontal, vertical] = [Math.abs(after.x - before.x), Math.abs(after.y - before.y)];
  if (Math.max(horizontal, vertical) <= DRAG_THRESHOLD) return undefined;
  return horizontal > vertical ? "horizontal" : "vertical";
}

/** Tell `chart` to pan, zoom, scroll, pick, hover and drag. Points are pixels from the surface's corner. */
export function listenToGestures(surface, chart) {
  const pointers = new Map();
  let direction; // Of a drag. Scrolling vertically must not stop the chart following the present.
  let hasGrabbed = false;
  const pointOf = ({ clientX, clientY }) => {
    const { left, top } = surface.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };

  function drag(id, before, after) {
    const other = [...pointers].find(([otherId]) => otherId !== id)?.[1];
    if (other) {
      const gap = ({ x }) => Math.max(MIN_PINCH_GAP, Math.abs(x - other.x));
      chart.zoom(gap(after) / gap(before), other.x);
    } else if (hasGrabbed) {
      chart.dragTo(after);
    } else if (direction === "horizontal") {
      chart.pan(before.x - after.x);
    } else {
      chart.scrollBy(before.y - after.y);
    }
  }

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pointOf(event));
    direction = pointers.size > 1 ? "horizontal" : undefined;
    chart.drop({ isCancelled: true });
    hasGrabbed = pointers.size === 1 && chart.grab(pointOf(event));
  });
  surface.addEventListener("pointermove", (event) => {
    const [before, after] = [pointers.get(event.pointerId), pointOf(event)];
    chart.hover(before ? undefined : after);
    if (!before || !(direction ??= directionOf(before, after))) return;
    drag(event.pointerId, before, after);
    pointers.set(event.pointerId, after);
  });
  surface.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && !direction) chart.pick(pointOf(event));
    chart.drop();
  });
  surface.addEventListener("pointercancel", ({ pointerId }) => {
    pointers.delete(pointerId);
    chart.drop({ isCancelled: true });
  });
  surface.addEventListener("pointerleave", () => chart.hover(undefined));
  surface.addEventListener(
    "wheel",
    (event) => {
      const { deltaX, deltaY } = event;
      if (event.ctrlKey || event.metaKey) chart.zoom(2 ** (-deltaY / WHEEL_PER_DOUBLING), pointOf(event).x);
      else if (event.shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) chart.pan(deltaX || deltaY);
      else return;
      event.preventDefault();
    },
    { passive: false },
  );
}
