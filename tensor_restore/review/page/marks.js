// Kept and rejected: stored by the browser, and saved as lists of paths.
const MARKS = { kept: "Kept", rejected: "Rejected" };
const markKey = (one) => `tensor-restore ${target} ${one.key}`;

function storing(action) {
  try {
    action();
  } catch {
    byId("unsaved").textContent = "This browser cannot store the marks, so save the lists before you leave.";
  }
}

function toggleMark(one, mark) {
  one.mark = one.mark === mark ? null : mark;
  storing(() => (one.mark ? localStorage.setItem(markKey(one), mark) : localStorage.removeItem(markKey(one))));
}

function saveList(mark) {
  const marked = items.filter((one) => one.mark === mark).map((one) => one.result.bytes);
  // A name with a line break would be read as two other files.
  const names = marked.filter((name) => !/%0[AD]/.test(name));
  const lost = marked.length - names.length;
  if (lost) byId("unsaved").textContent = `${lost} left out of the list, for a line break in the name.`;
  const text = names.map((name) => `${name}\n`).join("");
  const bytes = Uint8Array.from(text.match(/%..|[^]/g) ?? [], (one) =>
    one.length > 1 ? parseInt(one.slice(1), 16) : one.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: `${mark}.txt` }).click();
}

storing(() => items.forEach((one) => (one.mark = one.result && localStorage.getItem(markKey(one)))));
for (const mark in MARKS) byId(`save-${mark}`).onclick = () => saveList(mark);
