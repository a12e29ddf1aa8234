// The address holds the filter, the open item and its shot. The tab remembers the scroll and the view.
const addressOf = (one) => new URLSearchParams({ item: one.name }).get("item"); // Always well-formed text.
const VIEW_KEY = `tensor-restore ${location.pathname}`;

// Stepping from picture to picture `replaces` the place, and so does closing, so that Back leads to the list.
function go(filter, item, replaces = false, shot = 0) {
  const place = new URLSearchParams({ show: filter, ...(item && { item: item.name }), ...(shot && { shot }) });
  try {
    history[replaces ? "replaceState" : "pushState"](null, "", `#${place}`);
  } catch {
    // A browser refuses a great many changes in a short time, as from a key that is held.
  }
  arrive(filter, item, shot);
}

function arrive(filter, item, shot) {
  const last = now.item;
  if (!item || filter !== now.filter) showFilter(filter);
  if (item) return openItem(item, shot);
  now.item = null;
  viewer.close();
  showFilm();
  last?.element.firstChild.focus({ preventScroll: true });
  last?.element.scrollIntoView({ block: "nearest" });
}

function followAddress() {
  const place = new URLSearchParams(location.hash.slice(1));
  const filter = Object.hasOwn(FILTERS, place.get("show")) ? place.get("show") : "all";
  arrive(filter, matching(filter).find((one) => addressOf(one) === place.get("item")), Number(place.get("shot")));
}

// Cards that are out of view have only a guessed height, so the scroll is kept by a card and not in pixels.
function rememberView() {
  const top = (one) => one.element.getBoundingClientRect().top;
  const card = scrollY ? now.listed.find((one) => top(one) >= 0) ?? now.listed.at(-1) : null;
  const pressed = Object.fromEntries(SWITCHES.map((id) => [id, isPressed(id)]));
  const view = { card: card?.name, top: card && top(card), lens, wipe: wipe.value, pressed };
  sessionStorage.setItem(VIEW_KEY, JSON.stringify(view));
}

function recallView() {
  const view = JSON.parse(sessionStorage.getItem(VIEW_KEY));
  if (!view) return;
  Object.assign(lens, view.lens);
  wipe.value = view.wipe;
  for (const id of SWITCHES) press(byId(id), view.pressed[id]);
  const card = now.listed.find((one) => one.name === view.card);
  const settle = () => card && scrollBy(0, card.element.getBoundingClientRect().top - view.top);
  settle();
  requestAnimationFrame(() => requestAnimationFrame(settle)); // By then its neighbours have their own heights.
  if (now.item) showSwitches();
}

history.scrollRestoration = "manual";
window.onpopstate = followAddress;
window.onpagehide = () => storing(rememberView);
followAddress();
storing(recallView);
