// The boxes on the picture: those that were restored, and those that the user has drawn since.
let drawn = [];

function addBox(box, label, className) {
  const element = add(byId("boxes"), "div", "", className);
  add(element, "span", label);
  ["left", "top", "width", "height"].forEach((side, index) =>
    (element.style[side] = `${(100 * box[index]) / now.view.pixels[index % 2]}%`));
}

function showBoxes() {
  const earlier = now.view.pixels ? now.item.boxes ?? [] : [];
  for (const id of ["boxes", "boxed"]) byId(id).replaceChildren();
  for (const { box, status } of earlier) addBox(box, `${STATUS[status]}: ${box}`, "done");
  for (const box of drawn) addBox(box, "", "drawn");
  byId("boxed").hidden = !drawn.length;
  if (!drawn.length) return;
  // Each hole in the command lies within single quotes, in either shell.
  const all = [...(now.item.given_boxes ?? []), ...drawn], [start, middle, end] = now.item.region;
  const name = drawn.at(-1).join("-") + (drawn.length > 1 ? `-and-${drawn.length - 1}` : "");
  const label = all.length > 1 ? `Restore only these ${all.length} boxes` : "Restore only this box";
  addCommand(byId("boxed"), label, start + name + middle + all.join("' --region '") + end);
  add(byId("boxed"), "button", "Remove the last box").onclick = removeBox;
  byId("about").scrollTop = 0;
}

function removeBox() {
  drawn.pop();
  showBoxes();
  stage.focus();
}
