// What the page was given, and how it makes elements.
// Names and notes are the user's own text, so they only ever go into `textContent`.
const byId = (id) => document.getElementById(id);
const { title, target, page, items, legend } = JSON.parse(byId("data").textContent);
const STATUS = { restored: "Restored", left: "Left as it is", failed: "Failed", undone: "Not done", passed: "Passed over" };
// The filter and what it lists; the item that is open, and the picture or shot of it in view.
const now = { filter: "all", listed: items, item: null, view: {} };

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

const press = (button, on) => button.setAttribute("aria-pressed", Boolean(on));
const isPressed = (id) => byId(id).getAttribute("aria-pressed") === "true";
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
const sureness = ({ confidence }) =>
  confidence === null ? "" : `${Math.min(Math.floor(100 * confidence), 99)} % sure`;

// If the page has moved with its folder, so have the files in that folder. Gives whether it has.
function followMove() {
  const steps = (address) => new URL(address).pathname.split("/").slice(0, -1);
  const plain = (step) => unescape(step); // Byte by byte, since a name need not be text.
  const [was, is] = [steps(page), steps(location.href)];
  while (was.length > 1 && is.length > 1 && plain(was.at(-1)) === plain(is.at(-1))) was.pop(), is.pop();
  if (location.protocol !== "file:" || was.map(plain).join("/") === is.map(plain).join("/")) return false;
  const [from, to] = [was, is].map((path) => `${path.join("/")}/`);
  for (const place of items.flatMap((one) => [one.original, one.result])) {
    if (!place?.link.startsWith(`file://${from}`)) continue;
    const bytes = to + place.bytes.slice(from.length);
    Object.assign(place, { bytes, link: `file://${to}${place.link.slice(`file://${from}`.length)}` });
    place.path = new TextDecoder().decode(bytesOf(bytes));
  }
  return true;
}

const bytesOf = (escaped) => Uint8Array.from(unescape(escaped), (one) => one.charCodeAt(0));
const hasMoved = followMove();
