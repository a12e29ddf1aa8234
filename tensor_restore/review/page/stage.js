// Where the picture lies on the stage, and where the wipe crosses it.
const [stage, wipe] = ["stage", "wipe"].map(byId);
const MOST_ZOOM = 8;
// A `scale` of null fits the picture. `x` and `y` are the shares of it that lie at the stage's middle.
const lens = { scale: null, x: 0.5, y: 0.5 };

function geometry() {
  const room = [stage.clientWidth, stage.clientHeight], size = now.view.size ?? [1, 1];
  const fit = Math.min(room[0] / size[0], room[1] / size[1]), scale = lens.scale ?? fit;
  const [width, height] = size.map((side) => side * scale);
  const start = (share, length, within) =>
    Math.round(length <= within ? (within - length) / 2 : clamp(within / 2 - share * length, within - length, 0));
  const left = start(lens.x, width, room[0]), top = start(lens.y, height, room[1]);
  // The wipe crosses the part that is in view, and stays put while that pans.
  const seen = { left: Math.max(left, 0), width: Math.min(width, room[0]) };
  return { room, fit, scale, left, top, width, height, seen };
}

function layOut() {
  const { scale, left, top, width, height, seen } = geometry(), { before, after } = now.view;
  const share = before && after ? wipe.value / 100 : before ? 1 : 0, at = seen.left + seen.width * share;
  for (const [side, length] of Object.entries({ left, top, width, height })) byId("pair").style[side] = `${length}px`;
  for (const id of ["before", "before-reel"]) byId(id).style.clipPath = `inset(0 ${left + width - at}px 0 0)`;
  byId("divider").style.left = `${at}px`;
  byId("says-before").hidden = !before || share === 0;
  byId("says-after").hidden = !after || share === 1;
  stage.classList.toggle("panning", lens.scale !== null && !isPressed("boxing"));
  press(byId("zoom"), lens.scale !== null);
  byId("zoom").textContent = now.view.size ? `${Math.round(100 * scale)} %` : "Zoom";
}

function setWipe(value) {
  wipe.value = value;
  layOut();
}

// A point of the window, in shares of the picture.
function shareAt({ clientX, clientY }) {
  const { left, top, width, height } = geometry(), edge = stage.getBoundingClientRect();
  return [(clientX - edge.left - left) / width, (clientY - edge.top - top) / height];
}

function wipeTo({ clientX }) {
  const { seen } = geometry();
  setWipe((100 * (clientX - stage.getBoundingClientRect().left - seen.left)) / seen.width);
}

function pan(across, down) {
  const { room, left, top, width, height } = geometry();
  Object.assign(lens, { x: (room[0] / 2 - left - across) / width, y: (room[1] / 2 - top - down) / height });
  layOut();
}

// What lies under `point` stays there.
function zoomTo(scale, point) {
  const [x, y] = point ? shareAt(point) : scale === null ? [0.5, 0.5] : [lens.x, lens.y], edge = stage.getBoundingClientRect();
  Object.assign(lens, { scale, x, y });
  if (point) {
    const { room, width, height } = geometry();
    lens.x -= (point.clientX - edge.left - room[0] / 2) / width;
    lens.y -= (point.clientY - edge.top - room[1] / 2) / height;
  }
  layOut();
}

function zoomBy(factor, point) {
  const { fit, scale } = geometry();
  zoomTo(scale * factor <= fit ? null : Math.min(scale * factor, Math.max(MOST_ZOOM, 2 * fit)), point);
}

const toggleZoom = (point) => zoomTo(lens.scale === null ? 1 : null, point);

wipe.oninput = layOut;
new ResizeObserver(layOut).observe(stage);
