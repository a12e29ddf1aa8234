// What a mouse, a pen or fingers do on the stage: wipe, pan, pinch, or draw a box.
const SMALLEST_BOX = 24, SLIP = 6; // In the original's pixels, as --region needs; and on the screen.
const NEAR_THE_DIVIDER = 48; // On the screen. A drag that starts this near to it wipes.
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

function kindOfDrag(event) {
  if (now.item.region && (event.shiftKey || isPressed("boxing"))) return "box";
  const { left, width } = byId("divider").getBoundingClientRect();
  if (width && Math.abs(event.clientX - left - width / 2) < NEAR_THE_DIVIDER) return "wipe";
  return now.item.region && lens.scale === null ? "box" : "pan";
}

// A drag along one line is no box.
function dragBox(event) {
  const { start, hasBox } = gesture;
  const sides = [event.clientX - start.clientX, event.clientY - start.clientY].map(Math.abs);
  if (hasBox) drawn.pop();
  gesture.hasBox = Math.min(...sides) > SLIP;
  if (gesture.hasBox) drawn.push(boxBetween(start, event));
  showBoxes();
}

stage.onpointerdown = (event) => {
  if (event.button || !now.view.size) return;
  stage.focus();
  stage.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
  if (pointers.size > 1 && gesture.hasBox) removeBox();
  gesture = { kind: pointers.size > 1 ? "pan" : kindOfDrag(event), start: event };
};

stage.onpointermove = (event) => {
  const last = pointers.get(event.pointerId);
  if (!last) return;
  const other = [...pointers.values()].find((one) => one !== last);
  pointers.set(event.pointerId, event);
  if (other) pinch(last, event, other);
  else if (gesture.kind === "wipe") wipeTo(event);
  else if (gesture.kind === "pan") pan(event.clientX - last.clientX, event.clientY - last.clientY);
  else dragBox(event);
};

stage.onpointerup = stage.onpointercancel = (event) => pointers.delete(event.pointerId);
stage.ondblclick = toggleZoom;
stage.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoomBy(event.deltaY < 0 ? 1.15 : 1 / 1.15, event);
}, { passive: false });
