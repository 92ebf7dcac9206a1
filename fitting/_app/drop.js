// Sends the files that are dropped anywhere on the page, or chosen, and keeps their folders.

async function* filesIn(entry) {
  if (entry.isFile) {
    yield [entry.fullPath, await new Promise((...ends) => entry.file(...ends))];
    return;
  }
  const reader = entry.createReader();
  const next = () => new Promise((...ends) => reader.readEntries(...ends));
  for (let entries = await next(); entries.length; entries = await next()) {
    for (const inner of entries) yield* filesIn(inner);
  }
}

async function sendFiles(sources) {
  const status = document.getElementById("sending"), failures = [];
  for (const source of sources) {
    let path = "A folder", file;
    try {
      for await ([path, file] of source) {
        status.textContent = `Copying ${path}`;
        const query = new URLSearchParams({ name: path, size: file.size });
        // Asked first, so that a file past the limits is never sent.
        const address = `${window.path_prefix}/upload?${query}`;
        if ((await fetch(address, { method: "POST" })).ok) {
          await fetch(address, { method: "PUT", body: file });
        }
      }
    } catch (error) {
      failures.push(`${path} and what follows it were not copied (${error.message}).`);
    }
  }
  status.textContent = failures.join(" ");
  emitEvent("files_sent");
}

const named = files => [...files].map(file => [[file.webkitRelativePath || file.name, file]]);

function chooseFiles(isFolder) {
  const input = Object.assign(document.createElement("input"), { type: "file", multiple: true });
  input.webkitdirectory = isFolder;
  input.onchange = () => sendFiles(named(input.files));
  input.click();
}

addEventListener("dragover", event => event.preventDefault());
addEventListener("drop", event => {
  event.preventDefault();
  const entries = [...event.dataTransfer.items].map(item => item.webkitGetAsEntry());
  sendFiles(entries.every(Boolean) ? entries.map(filesIn) : named(event.dataTransfer.files));
});
