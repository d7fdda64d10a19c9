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

  function showAnswer(reply) {
    failed = new Set(reply.failed);
    document.title = reply.title;
    element("answer").innerHTML = reply.answer;
  }

  function showPicture(reply) {
    const focused = document.activeElement.dataset?.component;
    element("picture").innerHTML = reply.picture;
    diagram.attach();
    for (const shape of element("picture").querySelectorAll(".canvas g[data-component]")) {
      shape.tabIndex = 0;
      shape.setAttribute("role", "button");
      shape.setAttribute("aria-label", shape.dataset.component);
      shape.setAttribute("aria-pressed", failed.has(shape.dataset.component));
      if (shape.dataset.component === focused) shape.focus({ preventScroll: true });
    }
  }

  // What the reader has opened or closed stays so.
  function showDetails(reply) {
    const folds = () => [...element("details").querySelectorAll("details")];
    const key = (fold) => fold.firstElementChild.textContent.replace(/ \([^(]*\)$/, "");
    const open = new Map(folds().map((fold) => [key(fold), fold.open]));
    showAnswer(reply);
    element("details").innerHTML = reply.details;
    for (const fold of folds()) fold.open = open.get(key(fold)) ?? fold.open;
  }

  // A newer round makes an older one pointless, here and on the server. A piece stays faded until it is renewed.
  async function refresh() {
    const [mine, names] = [++round, [...failed]];
    const pieces = { answer: showAnswer, picture: showPicture, details: showDetails };
    element("status").textContent = "Computing…";
    for (const piece in pieces) element(piece).classList.add("waiting");
    try {
      for (const piece in pieces) {
        const reply = await ask(piece, names);
        if (mine !== round) return;
        if (!(piece in reply)) break; // there is no good version yet
        pieces[piece](reply);
        element(piece).classList.remove("waiting");
      }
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
