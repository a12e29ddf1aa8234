// Kept and rejected: stored by the browser, and saved as lists of paths.
const MARKS = { kept: "Kept", rejected: "Rejected" };
// A key names the result and its content, but not its folder, which may be renamed.
const markKey = (one) => `tensor-restore ${one.key}`;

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

function readMarks() {
  storing(() => items.forEach((one) => (one.mark = one.result && localStorage.getItem(markKey(one)))));
}

// Release 1.3.0 stored them under the folder's address too.
function takeOverMarks() {
  for (const one of items) {
    const old = `tensor-restore ${target} ${one.key}`, mark = localStorage.getItem(old);
    if (mark) localStorage.setItem(markKey(one), mark);
    localStorage.removeItem(old);
  }
}

function saveList(mark) {
  readMarks();
  const marked = items.filter((one) => one.mark === mark).map((one) => one.result.bytes);
  // A name with a line break would be read as two other files.
  const names = marked.filter((name) => !/%0[AD]/.test(name));
  const lost = marked.length - names.length;
  if (lost) byId("unsaved").textContent = `${lost} left out of the list, for a line break in the name.`;
  const bytes = bytesOf(names.map((name) => `${name}\n`).join(""));
  const href = URL.createObjectURL(new Blob([bytes], { type: "text/plain" }));
  Object.assign(document.createElement("a"), { href, download: `${mark}.txt` }).click();
}

storing(takeOverMarks);
readMarks();
// Another tab may have marked some.
window.onstorage = window.onfocus = () => {
  readMarks();
  showMarks();
  if (now.item) showSwitches();
};
for (const mark in MARKS) byId(`save-${mark}`).onclick = () => saveList(mark);
