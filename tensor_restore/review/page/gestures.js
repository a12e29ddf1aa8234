// What a mouse, a pen or fingers do on the stage: wipe, pan, pinch, or draw a box.
const SMALLEST_BOX = 24, SLIP = 6; // In the original's pixels, as --region needs; and on the screen.
const pointers = new Map();
let gesture = null;

const between = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);

// As X, Y, W and H in the original's pixels, whatever size and shape it is shown at.
function boxBetween(first, second) {
  const [a, b] = [first, second].map(shareAt);
  const [[x, w], [y, h]] = now.view.pixels.map((whole, axis) => {
    const ends = [a[axis], b[axis]].map((share) => clamp(Math.round(share * whole), 0, whole));
    const length = clamp(Math.abs(ends[1] - ends[0]), SMALLEST_BOX, whole);
    return [clamp(Math.min(...ends), 0, whole - length), length];
  });
  return [x, y, w, h];
}

function pinch(last, event, other) {
  const middle = { clientX: (event.clientX + other.clientX) / 2, clientY: (event.clientY + other.clientY) / 2 };
  pan((event.clientX - last.clientX) / 2, (event.clientY - last.clientY) / 2);
  zoomBy(between(event, other) / (between(last, other) || 1), middle);
}

stage.onpointerdown = (event) => {
  if (event.button || !now.view.size) return;
  stage.focus();
  stage.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
  const boxes = now.item.region && (lens.scale === null || event.shiftKey || isPressed("boxing"));
  const kind = pointers.size > 1 ? "pan" : event.target.id === "divider" ? "wipe" : boxes ? "box" : "pan";
  if (pointers.size > 1 && gesture.kind === "box") showBox(null);
  gesture = { kind, start: event };
};

stage.onpointermove = (event) => {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const other = [...pointers.values()].find((one) => one !== last);
  pointers.set(event.pointerId, event);
  if (other) pinch(last, event, other);
  else if (gesture.kind === "wipe") wipeTo(event);
  else if (gesture.kind === "pan") pan(event.clientX - last.clientX, event.clientY - last.clientY);
  else if (between(event, gesture.start) > SLIP) showBox(boxBetween(gesture.start, event));
};

stage.onpointerup = stage.onpointercancel = (event) => pointers.delete(event.pointerId);
stage.ondblclick = toggleZoom;
stage.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(event.deltaY < 0 ? 1.15 : 1 / 1.15, event);
}, { passive: false });
