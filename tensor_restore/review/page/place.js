// The address holds the filter and the open item, so that a reload and Back keep the place.
const addressOf = (one) => new URLSearchParams({ item: one.name }).get("item"); // Always well-formed text.

// Stepping from picture to picture `replaces` the place, so that Back leads to the list.
function go(filter, item, replaces = false) {
  const place = new URLSearchParams({ show: filter, ...(item && { item: item.name }) });
  try {
    history[replaces ? "replaceState" : "pushState"](null, "", `#${place}`);
  } catch {
    // A browser refuses a great many changes in a short time, as from a key that is held.
  }
  arrive(filter, item);
}

function arrive(filter, item) {
  const last = now.item;
  if (!item || filter !== now.filter) showFilter(filter);
  if (item) return openItem(item);
  now.item = null;
  viewer.close();
  last?.element.firstChild.focus();
  last?.element.scrollIntoView({ block: "nearest" });
}

function followAddress() {
  const place = new URLSearchParams(location.hash.slice(1));
  const filter = Object.hasOwn(FILTERS, place.get("show")) ? place.get("show") : "all";
  arrive(filter, matching(filter).find((one) => addressOf(one) === place.get("item")));
}

history.scrollRestoration = "manual"; // Back leads to the card of the last picture, wherever that is.
window.onpopstate = followAddress;
followAddress();
