// Files go straight to the upload route: through a callback they would be copied several times as text.
window.sensiscope = window.sensiscope || {};

(function (app) {
  const zone = () => document.querySelector("[data-upload]");

  // A dropped folder gives pairs of a file and its path. A reader hands out its entries a hundred at a time.
  async function filesIn(entry, found, most) {
    if (entry.isFile) {
      found.push([await new Promise((resolve, reject) => entry.file(resolve, reject)), entry.fullPath.slice(1)]);
      return;
    }
    const reader = entry.createReader();
    for (let entries; found.length <= most && (entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
      for (const inner of entries) if (!inner.name.startsWith(".")) await filesIn(inner, found, most);
    }
  }

  async function dropped(transfer) {
    const items = [...transfer.items].filter((item) => item.kind === "file");
    const folders = items.map((item) => item.webkitGetAsEntry()).filter((entry) => entry?.isDirectory);
    const files = items.filter((item) => !item.webkitGetAsEntry()?.isDirectory).map((item) => item.getAsFile());
    const inFolders = [];
    try {
      for (const folder of folders) await filesIn(folder, inFolders, Number(zone()?.dataset.mostFiles));
    } catch {
      app.notify("The browser could not read this folder. Drop it as a zip.", true);
      return;
    }
    send(files, inFolders);
  }

  function send(files, inFolders = []) {
    const target = zone();
    const all = [...files, ...inFolders.map(([file]) => file)];
    if (!target || !all.length) return;
    if (all.length > Number(target.dataset.mostFiles) || all.reduce((size, file) => size + file.size, 0) > Number(target.dataset.limit)) {
      app.notify(target.dataset.tooLarge, true);
      return;
    }
    const form = new FormData();
    files.forEach((file) => form.append("files", file));
    inFolders.forEach(([file, path]) => form.append("folder", file, path));
    const request = new XMLHttpRequest();
    request.responseType = "json";
    request.upload.onprogress = (event) => target.style.setProperty("--sent", `${(100 * event.loaded) / event.total}%`);
    request.onloadend = () => {
      target.style.removeProperty("--sent");
      const answer = request.response || {};
      if (answer.url) app.go(app.mounted(answer.url));
      else if (answer.message) window.dash_clientside.set_props("done", { data: { ...answer, number: Date.now() } });
      else if (request.status === 413 && !answer.error) app.notify("A proxy in front of Sensiscope refused an upload of this size. Its limit needs raising; in nginx, that is client_max_body_size.", true);
      else app.notify(answer.error || "The upload failed. Check that Sensiscope is still running.", true);
    };
    request.open("POST", target.dataset.upload);
    request.send(form);
  }

  document.addEventListener("click", (event) => {
    if (event.target.closest("[data-upload]")) document.getElementById("file-picker").click();
  });

  document.addEventListener("change", (event) => {
    if (event.target.id !== "file-picker") return;
    const files = [...event.target.files];
    event.target.value = "";
    // A file can be chosen before the page that takes it has been drawn.
    const whenReady = (tries) => (zone() || !tries ? send(files) : setTimeout(whenReady, 100, tries - 1));
    whenReady(100);
  });

  for (const kind of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(kind, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      zone()?.classList.toggle("over", kind === "dragover");
      if (kind === "drop") dropped(event.dataTransfer);
    });
  }
})(window.sensiscope);
