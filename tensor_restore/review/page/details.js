// What stands beside the picture: notes, the files' places, commands and figures.
const COPIED_FOR = 1500; // Milliseconds.

function addCommand(parent, label, text) {
  const row = add(parent, "div", "", "command");
  add(row, "span", label);
  const button = add(row, "button", "Copy"), code = add(row, "code", text);
  button.setAttribute("aria-label", `Copy: ${label}`);
  button.onclick = async () => {
    getSelection().selectAllChildren(code);
    const copied = await navigator.clipboard?.writeText(text).then(() => true, () => false);
    button.textContent = copied || document.execCommand("copy") ? "Copied" : "Selected";
    setTimeout(() => (button.textContent = "Copy"), COPIED_FOR);
  };
}

function addRow(list, term, text = "") {
  add(list, "dt", term);
  return add(list, "dd", text);
}

function showDetails(one) {
  for (const id of ["lines", "places", "commands", "figures"]) byId(id).replaceChildren();
  for (const problem of one.problems ?? []) add(byId("lines"), "li", problem, "problem");
  for (const line of one.lines) add(byId("lines"), "li", line);
  for (const [term, place] of Object.entries({ Original: one.original, Result: one.result })) {
    if (place) Object.assign(add(addRow(byId("places"), term), "a", place.path), { href: place.link });
  }
  if (hasMoved) add(byId("commands"), "p", "This page has moved. Run `review` again for commands with the new paths.", "problem");
  if (one.lacking?.length) add(byId("commands"), "p", `Add your ${one.lacking.join(" and ")} again.`, "problem");
  for (const command of one.commands) addCommand(byId("commands"), ...command);
  for (const figure of one.figures ?? []) addRow(byId("figures"), ...figure);
  byId("steps").hidden = !one.commands.length && !one.region;
  byId("hint").hidden = !one.region;
  byId("fold").hidden = !one.figures;
}

function showPsf(psf) {
  byId("blur").hidden = !psf;
  if (!psf) return;
  byId("psf").src = psf.picture;
  byId("scale").style.width = `${100 * psf.share}%`;
  byId("length").textContent = `${psf.bar} pixel${psf.bar > 1 ? "s" : ""}`;
}
