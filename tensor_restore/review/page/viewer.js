// One item, large: its buttons and its keys.
const viewer = byId("viewer");
const WIPE_STEP = 10, PAN_STEP = 60, ZOOM_STEP = 1.25;
const SWITCHES = ["overlay", "boxing", "play"];

function openItem(one, shot) {
  if (one === now.item) return showView(one.views[shot] ?? one.views[0] ?? {});
  now.item = one;
  byId("count").textContent = `${now.listed.indexOf(one) + 1} of ${now.listed.length}`;
  byId("name").textContent = byId("name").title = one.name;
  byId("shots").replaceChildren();
  for (const [index, view] of one.views.length > 1 ? one.views.entries() : []) {
    add(byId("shots"), "button", view.title).onclick = () => go(now.filter, one, true, index);
  }
  drawn = [];
  showDetails(one);
  if (!viewer.open) {
    viewer.showModal();
    stage.focus();
  }
  showView(one.views[shot] ?? one.views[0] ?? {});
}

function showView(view) {
  const { item } = Object.assign(now, { view });
  [...byId("shots").children].forEach((button, index) => press(button, item.views[index] === view));
  const sure = item.views.length > 1 || !sureness(item) ? "" : ` (${sureness(item)})`;
  byId("verdict").textContent = (view.verdict || item.verdict) + sure;
  for (const id of ["before", "after", "map"]) {
    byId(id).hidden = !view[id];
    byId(id).removeAttribute("src"); // Or the last picture would show while this one loads.
    if (view[id]) byId(id).src = view[id];
  }
  byId("divider").hidden = wipe.disabled = !(view.before && view.after);
  showPsf(view.psf);
  showBoxes();
  byId("about").scrollTop = 0;
  showSwitches();
}

function showSwitches() {
  const { item, view } = now;
  const usable = { zoom: view.size, overlay: view.map, boxing: view.size && item.region, kept: item.result, rejected: item.result };
  for (const id in usable) byId(id).disabled = !usable[id];
  for (const mark in MARKS) press(byId(mark), item.mark === mark);
  byId("map").hidden = byId("legend").hidden = !(view.map && isPressed("overlay"));
  showFilm();
  layOut();
}

function step(by) {
  const { listed, item } = now;
  go(now.filter, listed[(listed.indexOf(item) + by + listed.length) % listed.length], true);
}

function arrow(across, down) {
  const { room, width, height } = geometry();
  if (across ? width > room[0] + 1 : height > room[1] + 1) pan(-PAN_STEP * across, -PAN_STEP * down);
  else setWipe(wipe.valueAsNumber + WIPE_STEP * across);
}

byId("next").onclick = () => step(1);
byId("previous").onclick = () => step(-1);
byId("zoom").onclick = () => toggleZoom();
byId("close").onclick = () => go(now.filter, null, true);
viewer.onclose = () => !viewer.open && now.item && go(now.filter, null, true);
for (const id of SWITCHES) {
  byId(id).onclick = () => {
    press(byId(id), !isPressed(id));
    showSwitches();
  };
}
for (const mark in MARKS) {
  byId(mark).onclick = () => {
    toggleMark(now.item, mark);
    showSwitches();
    showMarks();
  };
}
for (const [width, colour] of Object.entries(legend)) add(byId("legend"), "span", width).style.borderColor = `rgb(${colour})`;

const KEYS = { n: "next", p: "previous", k: "kept", x: "rejected", z: "zoom", m: "overlay", b: "boxing", f: "play" };
const ZOOMS = { "+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP };
const ARROWS = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, -1], arrowdown: [0, 1] };
// Up and down scroll the side panel, if the focus is there.
// On the document, since a button that is disabled under the focus hears no keys.
document.onkeydown = (event) => {
  const key = event.key.toLowerCase();
  if (!viewer.open || event.ctrlKey || event.metaKey || event.altKey) return;
  if (key in KEYS) byId(KEYS[key]).click();
  else if (key in ZOOMS) zoomBy(ZOOMS[key]);
  else if (key === "escape" && drawn.length) removeBox();
  else if (key in ARROWS && !event.target.closest(ARROWS[key][1] ? "#wipe, #about" : "#wipe")) arrow(...ARROWS[key]);
  else return;
  event.preventDefault();
};
