// What the page was given, and how it makes elements.
// Names and notes are the user's own text, so they only ever go into `textContent`.
const byId = (id) => document.getElementById(id);
const { title, target, items, legend } = JSON.parse(byId("data").textContent);
const STATUS = { restored: "Restored", left: "Left alone", failed: "Failed", undone: "Not done", passed: "Passed over" };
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
