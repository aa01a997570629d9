// Mouse, touchpad and touch. A plain wheel and an upright swipe are left to scroll the machines and the page.

const SLOP = 5; // A pointer that moves fewer pixels than this clicks.
const WHEEL_PER_DOUBLING = 200;

function wayOf(before, after) {
  const [across, upright] = [Math.abs(after.x - before.x), Math.abs(after.y - before.y)];
  if (Math.max(across, upright) <= SLOP) return undefined;
  return across > upright ? "across" : "upright";
}

/** Tell `chart` to pan, zoom, scroll, pick and hover. Places are pixels from the surface's corner. */
export function listenToGestures(surface, chart) {
  const pointers = new Map();
  let way; // Of a drag: "across" or "upright". Scrolling must not stop the chart following the present.
  const placeOf = ({ clientX, clientY }) => {
    const { left, top } = surface.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };

  function drag(id, before, after) {
    const other = [...pointers].find(([otherId]) => otherId !== id)?.[1];
    if (other) {
      const gap = ({ x }) => Math.max(20, Math.abs(x - other.x));
      chart.zoom(gap(after) / gap(before), other.x);
    } else if (way === "across") {
      chart.pan(before.x - after.x);
    } else {
      chart.scrollBy(before.y - after.y);
    }
  }

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, placeOf(event));
    way = pointers.size > 1 ? "across" : undefined;
  });
  surface.addEventListener("pointermove", (event) => {
    const [before, after] = [pointers.get(event.pointerId), placeOf(event)];
    chart.hover(before ? undefined : after);
    if (!before || !(way ??= wayOf(before, after))) return;
    drag(event.pointerId, before, after);
    pointers.set(event.pointerId, after);
  });
  surface.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && !way) chart.pick(placeOf(event));
  });
  surface.addEventListener("pointercancel", ({ pointerId }) => pointers.delete(pointerId));
  surface.addEventListener("pointerleave", () => chart.hover(undefined));
  surface.addEventListener(
    "wheel",
    (event) => {
      const { deltaX, deltaY } = event;
      if (event.ctrlKey || event.metaKey) chart.zoom(2 ** (-deltaY / WHEEL_PER_DOUBLING), placeOf(event).x);
      else if (event.shiftKey || Math.abs(deltaX) > Math.abs(deltaY)) chart.pan(deltaX || deltaY);
      else return;
      event.preventDefault();
    },
    { passive: false },
  );
}
