// Keeps the page in step with the model's files, and fails the blocks that are clicked.
(() => {
  const POLL = 400; // milliseconds
  const STOPPED = '<div class="mistakes"><strong>rbd serve has stopped: this page no longer follows the model.</strong></div>';
  const element = (id) => document.getElementById(id);
  const tab = Math.random().toString(36).slice(2);
  let failed = new Set();
  let version = null;
  let round = 0;

  async function ask(path, names) {
    const body = JSON.stringify({ failed: names, tab, round });
    const response = await fetch(path, { method: "POST", headers: { "Content-Type": "application/json" }, body });
    if (!response.ok) throw new Error(response.statusText);
    return response.json();
  }

  function showSummary(summary) {
    const focused = document.activeElement.dataset?.component;
    failed = new Set(summary.failed);
    document.title = summary.title;
    element("answer").innerHTML = summary.answer;
    element("picture").innerHTML = summary.picture;
    for (const id of ["answer", "picture"]) element(id).classList.remove("waiting");
    diagram.attach();
    for (const shape of element("picture").querySelectorAll("g[data-component]")) {
      shape.tabIndex = 0;
      shape.setAttribute("role", "button");
      shape.setAttribute("aria-pressed", failed.has(shape.dataset.component));
      if (shape.dataset.component === focused) shape.focus({ preventScroll: true });
    }
  }

  // What the reader has opened or closed stays so.
  function showDetails(html) {
    const folds = () => [...element("details").querySelectorAll("details")];
    const key = (fold) => fold.firstElementChild.textContent.replace(/ \([^(]*\)$/, "");
    const open = new Map(folds().map((fold) => [key(fold), fold.open]));
    element("details").innerHTML = html;
    for (const fold of folds()) fold.open = open.get(key(fold)) ?? fold.open;
  }

  // The answer and the picture come first. A newer round makes an older one pointless, here and on the server.
  async function refresh() {
    const [mine, names] = [++round, [...failed]];
    element("status").textContent = "Computing…";
    for (const id of ["answer", "picture", "details"]) element(id).classList.add("waiting");
    try {
      const summary = await ask("summary", names);
      if (mine !== round) return;
      if (summary.answer) showSummary(summary);
      const details = await ask("details", names);
      if (mine !== round) return;
      if (details.answer) element("answer").innerHTML = details.answer;
      showDetails(details.details ?? "");
      element("details").classList.remove("waiting");
      element("status").textContent = "";
    } catch (error) {
      if (mine === round) element("status").textContent = `No answer: ${error.message}`;
    }
  }

  async function poll() {
    try {
      const state = await ask("state", []);
      if (element("mistakes").shown !== state.mistakes) {
        element("mistakes").innerHTML = element("mistakes").shown = state.mistakes;
      }
      document.body.classList.toggle("outdated", Boolean(state.mistakes));
      if (state.version !== version) refresh();
      version = state.version;
    } catch {
      version = null;
      document.body.classList.add("outdated");
      element("mistakes").innerHTML = element("mistakes").shown = STOPPED;
    }
    setTimeout(poll, POLL);
  }

  function toggle(target) {
    const name = target.closest("g[data-component]")?.dataset.component;
    if (name === undefined) return;
    if (!failed.delete(name)) failed.add(name);
    refresh();
  }

  element("picture").addEventListener("click", (event) => diagram.dragged() || toggle(event.target));
  element("picture").addEventListener("keydown", (event) => event.key === "Enter" && toggle(event.target));
  element("answer").addEventListener("click", (event) => {
    if (event.target.id !== "restore") return;
    failed.clear();
    refresh();
  });
  poll();
})();
