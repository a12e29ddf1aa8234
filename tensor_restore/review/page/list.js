// The cards, and the filters above them.
const FILTERS = { all: "All", ...STATUS, ...MARKS }, ALWAYS_OFFERED = ["all", "restored", "left", "failed"];
const matching = (filter) => items.filter((one) => ["all", one.status, one.mark].includes(filter));

function addCard(one) {
  one.element = add(byId("cards"), "li");
  const card = add(one.element, "button", "", "card");
  if (one.views[0]?.thumbnail) {
    Object.assign(add(card, "img"), { loading: "lazy", alt: "", src: one.views[0].thumbnail });
  }
  add(card, "span", one.name, "name");
  const status = add(card, "span", STATUS[one.status], one.status);
  if (sureness(one)) add(status, "span", `, ${sureness(one)}`, "sure");
  add(card, "span", one.views.length ? one.verdict : one.lines[0]);
  for (const problem of one.problems ?? []) add(card, "span", problem, "problem");
  one.badge = add(card, "span");
  card.onclick = () => go(now.filter, one);
}

function showMarks() {
  for (const one of items) Object.assign(one.badge, { textContent: MARKS[one.mark] ?? "", className: `mark ${one.mark ?? ""}` });
  for (const button of byId("filters").children) {
    const count = matching(button.value).length;
    button.textContent = `${FILTERS[button.value]} (${count})`;
    button.hidden = !count && !ALWAYS_OFFERED.includes(button.value);
  }
  for (const mark in MARKS) byId(`save-${mark}`).disabled = !matching(mark).length;
}

function showFilter(filter) {
  const shown = new Set(Object.assign(now, { filter, listed: matching(filter) }).listed);
  for (const one of items) one.element.hidden = !shown.has(one);
  for (const button of byId("filters").children) press(button, button.value === filter);
  byId("nothing").hidden = shown.size > 0;
}

document.title = byId("title").textContent = `Review of ${title}`;
items.forEach(addCard);
for (const filter in FILTERS) {
  Object.assign(add(byId("filters"), "button"), { value: filter, onclick: () => go(filter, null) });
}
showMarks();
