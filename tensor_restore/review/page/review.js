"use strict";
// Names and notes are the user's own text, so they only ever go into `textContent`.
const byId = (id) => document.getElementById(id);
const { title, items } = JSON.parse(byId("data").textContent);
const STATUS = { restored: "Restored", left: "Left alone", failed: "Failed" };
const [viewer, stage, wipe] = ["viewer", "stage", "wipe"].map(byId);
let listed = items, item = null, view = null, zoomed = false, dragged = null;

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

const sureness = ({ confidence }) =>
  confidence === null ? "" : `${Math.min(Math.floor(100 * confidence), 99)} % sure`;

function addCard(one) {
  one.element = add(byId("cards"), "li");
  const card = add(one.element, "button", "", "card");
  if (one.views[0]?.thumbnail) {
    Object.assign(add(card, "img"), { loading: "lazy", alt: "", src: one.views[0].thumbnail });
  }
  add(card, "span", one.name, "name");
  const status = add(card, "span", STATUS[one.status], one.status);
  if (sureness(one)) add(status, "span", `, ${sureness(one)}`, "sure");
  add(card, "span", one.status === "failed" ? one.lines[0] : one.verdict);
  for (const problem of one.problems ?? []) add(card, "span", problem, "problem");
  card.onclick = () => open(one);
}

function filter(status) {
  listed = items.filter((one) => status === "all" || one.status === status);
  const shown = new Set(listed);
  for (const one of items) one.element.hidden = !shown.has(one);
  for (const button of byId("filters").children) {
    button.setAttribute("aria-pressed", button.dataset.status === status);
  }
  byId("nothing").hidden = listed.length > 0;
}

function open(one) {
  item = one;
  byId("name").textContent = `${one.name} (${listed.indexOf(one) + 1} of ${listed.length})`;
  for (const id of ["shots", "lines"]) byId(id).replaceChildren();
  for (const shot of one.views.length > 1 ? one.views : []) {
    add(byId("shots"), "button", shot.title).onclick = () => show(shot);
  }
  for (const problem of one.problems ?? []) add(byId("lines"), "li", problem, "problem");
  for (const line of one.lines) add(byId("lines"), "li", line);
  const stepping = ["next", "previous"].includes(document.activeElement.id) && viewer.open;
  if (!viewer.open) viewer.showModal();
  show(one.views[0] ?? {});
  if (!stepping) (view.size ? stage : byId("close")).focus();
}

function show(chosen) {
  view = chosen;
  [...byId("shots").children].forEach((button, index) =>
    button.setAttribute("aria-pressed", item.views[index] === view));
  const sure = item.views.length > 1 || !sureness(item) ? "" : ` (${sureness(item)})`;
  byId("verdict").textContent = (view.verdict || item.verdict) + sure;
  for (const id of ["before", "after", "psf"]) {
    byId(id).hidden = !view[id];
    byId(id).removeAttribute("src");  // Or the last picture would show while this one loads.
    if (view[id]) byId(id).src = view[id];
  }
  byId("blur").hidden = !view.psf;
  byId("frame").hidden = byId("zoom").hidden = !view.size;
  byId("wiper").hidden = byId("divider").hidden = !(view.before && view.after);
  layOut();
}

function layOut() {
  if (!view?.size) return;
  stage.classList.toggle("zoomed", zoomed);
  byId("zoom").setAttribute("aria-pressed", zoomed);
  const [width, height] = view.size;
  const scale = zoomed ? 1 : Math.min(stage.offsetWidth / width, stage.offsetHeight / height);
  Object.assign(byId("pair").style, { width: `${width * scale}px`, height: `${height * scale}px` });
  stage.scrollTo((stage.scrollWidth - stage.clientWidth) / 2, (stage.scrollHeight - stage.clientHeight) / 2);
  placeWipe();
}

// The wipe crosses the part of the picture that is in view, and stays put while that pans.
function inView() {
  const pair = byId("pair").getBoundingClientRect(), edge = stage.getBoundingClientRect().left;
  const left = Math.max(pair.left, edge);
  return { pair, edge, left, width: Math.min(pair.right, edge + stage.clientWidth) - left };
}

function placeWipe() {
  const { pair, edge, left, width } = inView(), at = left + (width * wipe.value) / 100;
  byId("before").style.clipPath = view.after ? `inset(0 ${pair.right - at}px 0 0)` : "";
  byId("divider").style.left = `${at - edge}px`;
}

function setWipe(value) {
  wipe.value = value;
  placeWipe();
}

function step(by) {
  open(listed[(listed.indexOf(item) + by + listed.length) % listed.length]);
}

function toggleZoom() {
  zoomed = !zoomed;
  layOut();
  stage.focus();
}

function drag(event) {
  if (!dragged) return;
  const { left, width } = inView();
  if (zoomed) stage.scrollBy(dragged.clientX - event.clientX, dragged.clientY - event.clientY);
  else setWipe((100 * (event.clientX - left)) / width);
  dragged = event;
}

stage.onpointerdown = (event) => {
  stage.setPointerCapture(event.pointerId);
  drag((dragged = event));
};
stage.onpointermove = drag;
stage.onpointerup = stage.onpointercancel = () => (dragged = null);
stage.onscroll = wipe.oninput = placeWipe;
stage.ondblclick = byId("zoom").onclick = toggleZoom;
byId("next").onclick = () => step(1);
byId("previous").onclick = () => step(-1);
byId("close").onclick = () => viewer.close();
viewer.onclose = () => item.element.firstChild.focus();
viewer.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  const actions = { n: () => step(1), p: () => step(-1), z: toggleZoom };
  if (event.target === stage && !zoomed) {
    actions.arrowleft = () => setWipe(wipe.valueAsNumber - 10);
    actions.arrowright = () => setWipe(wipe.valueAsNumber + 10);
  }
  const action = actions[event.key.toLowerCase()];
  if (action) {
    event.preventDefault();
    action();
  }
};
new ResizeObserver(layOut).observe(byId("frame"));

document.title = byId("title").textContent = `Review of ${title}`;
items.forEach(addCard);
for (const button of byId("filters").children) {
  const { status } = button.dataset;
  button.append(` (${items.filter((one) => status === "all" || one.status === status).length})`);
  button.onclick = () => filter(status);
}
