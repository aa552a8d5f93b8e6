// Files go straight to the upload route: through a callback they would be copied several times as text.
window.sensiscope = window.sensiscope || {};

(function (app) {
  const zone = () => document.querySelector("[data-upload]");

  function send(files) {
    const target = zone();
    if (!target || !files.length) return;
    if (files.reduce((size, file) => size + file.size, 0) > Number(target.dataset.limit)) {
      app.notify(target.dataset.tooLarge, true);
      return;
    }
    const form = new FormData();
    files.forEach((file) => form.append("files", file));
    const request = new XMLHttpRequest();
    request.responseType = "json";
    request.upload.onprogress = (event) => target.style.setProperty("--sent", `${(100 * event.loaded) / event.total}%`);
    request.onloadend = () => {
      target.style.removeProperty("--sent");
      const answer = request.response || {};
      if (answer.url) app.go(answer.url);
      else if (answer.message) window.dash_clientside.set_props("done", { data: { ...answer, number: Date.now() } });
      else app.notify(answer.error || "The upload failed. Check that it is a file, not a folder, and that Sensiscope is still running.", true);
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
      if (kind === "drop") send([...event.dataTransfer.files]);
    });
  }
})(window.sensiscope);
