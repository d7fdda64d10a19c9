// Pan, zoom, search and tooltips for the diagram. The page can be read without them.
"use strict";

const diagram = (() => {
  const picture = document.getElementById("picture");
  const tip = document.getElementById("tip");
  const find = document.getElementById("find");
  const CLOSEST = 160; // the width of the smallest view, in points
  const FAR = 0.5; // pixels to a point, below which lines and shaded links are drawn heavier
  const BAND = 18; // the top of a sub-system's frame, which holds its name and answers the pointer
  const LEGIBLE = 0.3; // pixels to a point
  const CROWDED = 1000; // lines of text
  let crowd = new Map(); // the shapes with text, and where that stands
  let svg = null;
  let whole = null;
  let view = null; // null while everything is shown
  let drag = null;
  let found = 0;

  const shapes = () => [...picture.querySelectorAll("g[data-tip]")];
  const nameOf = (shape) => shape.dataset.component ?? shape.dataset.tip.split("\n")[0];
  const pointAt = (x, y) => new DOMPoint(x, y).matrixTransform(svg.getScreenCTM().inverse());

  function show(box) {
    const { x, y, width, height } = box ?? whole;
    const [across, down] = [svg.clientWidth, svg.clientHeight];
    const scale = Math.min(across / width, down / height);
    svg.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
    svg.classList.toggle("far", scale < FAR);
    // Every move lays out all text again, so a crowded picture goes without what cannot be read or is out of sight.
    for (const [node, at] of crowd) {
      const away = Math.abs(at.x - x - width / 2) * scale > across || Math.abs(at.y - y - height / 2) * scale > down;
      node.classList.toggle("mute", away || scale < LEGIBLE);
    }
  }

  function move(box) {
    view = box;
    show(view);
  }

  function zoom(factor, about) {
    if (!svg) return;
    const { x, y, width, height } = view ?? whole;
    const centre = about ?? { x: x + width / 2, y: y + height / 2 };
    const share = Math.max(1 / factor, Math.min(1, CLOSEST / Math.max(width, height)));
    if (width * share >= whole.width) return move(null);
    move({
      x: centre.x + (x - centre.x) * share,
      y: centre.y + (y - centre.y) * share,
      width: width * share,
      height: height * share,
    });
  }

  function pan(dx, dy) {
    const box = view ?? whole;
    const scale = svg.getScreenCTM().a;
    move({ ...box, x: box.x - dx / scale, y: box.y - dy / scale });
  }

  function light(wanted) {
    for (const shape of picture.querySelectorAll(".lit")) shape.classList.remove("lit");
    for (const shape of wanted) shape.classList.add("lit");
  }

  function showTip(shape, x, y) {
    tip.hidden = !shape;
    if (!shape) return;
    tip.textContent = shape.dataset.tip;
    tip.style.left = `${Math.max(0, Math.min(x + 14, innerWidth - tip.offsetWidth - 20))}px`;
    tip.style.top = `${y + 18 + tip.offsetHeight > innerHeight ? y - tip.offsetHeight - 10 : y + 18}px`;
  }

  // The shapes with the very name that is searched for, or else those with it in their name or label.
  function matching() {
    const text = find.value.trim();
    if (!text) return [];
    const exact = shapes().filter((shape) => nameOf(shape) === text);
    const members = text.match(/^\w+\((.*)\)$/)?.[1].replace(/\d+ \* /g, "").split(", "); // a standby group or a common cause
    if (members && !exact.length) return shapes().filter((shape) => members.includes(nameOf(shape).replace(/#\d+$/, "")));
    const start = text.replace(/#[\d.]*\d.*/, "#").toLowerCase(); // copies are drawn in other runs than they are listed
    const named = (shape) => shape.dataset.tip.split("\n", 2).join("\n").toLowerCase().includes(start);
    return exact.length ? exact : shapes().filter(named);
  }

  function search(step) {
    if (!svg) return;
    const matches = matching();
    light(matches);
    find.classList.toggle("unknown", Boolean(find.value.trim()) && !matches.length);
    if (!matches.length) return;
    found = step ? (found + step) % matches.length : 0;
    const place = matches[found].getBoundingClientRect();
    const centre = pointAt(place.x + place.width / 2, place.y + place.height / 2);
    const { width, height } = svg.getBoundingClientRect();
    if (0.8 * whole.width <= width && 0.8 * whole.height <= height) return move(null);
    move({ x: centre.x - 0.375 * width, y: centre.y - 0.375 * height, width: 0.75 * width, height: 0.75 * height });
  }

  // Take over the picture that is now in the page, and keep the view if it is still of the same size.
  function attach() {
    svg = picture.querySelector(".canvas svg");
    tip.hidden = true;
    for (const element of document.querySelectorAll(".tools, .help")) element.hidden = false;
    if (!svg) return;
    const { x, y, width, height } = svg.viewBox.baseVal;
    if (whole && Math.abs(width / whole.width - 1) + Math.abs(height / whole.height - 1) > 0.5) view = null;
    whole = { x, y, width, height };
    const canvas = svg.parentElement;
    const texts = svg.querySelectorAll("text");
    const origin = texts[0]?.parentElement.parentElement.transform?.baseVal.consolidate()?.matrix;
    const place = (text) => new DOMPoint(+text.getAttribute("x"), +text.getAttribute("y")).matrixTransform(origin);
    crowd = new Map(texts.length < CROWDED ? [] : [...texts].map((text) => [text.parentElement, place(text)]));
    for (const [node] of crowd) node.classList.add("mute");
    canvas.classList.add("movable");
    const scale = Math.min(1.5, canvas.clientWidth / width);
    canvas.style.setProperty("--height", `${Math.max(scale < 0.9 ? 380 : 120, height * scale)}px`);
    for (const title of svg.querySelectorAll("g > title")) {
      title.parentElement.dataset.tip = title.textContent;
      title.remove();
    }
    for (const [frame, box] of [...svg.querySelectorAll("g.frame")].map((frame) => [frame, frame.getBBox()])) {
      const band = frame.appendChild(document.createElementNS(svg.namespaceURI, "rect"));
      const place = { class: "band", x: box.x, y: box.y, width: box.width, height: BAND };
      for (const [name, value] of Object.entries(place)) band.setAttribute(name, value);
    }
    for (const link of svg.querySelectorAll("g.link > [fill]")) {
      const shaded = parseInt(link.getAttribute("fill").slice(1, 3), 16) < 0xb0;
      if (shaded) link.style.setProperty("--shade", link.getAttribute("fill"));
      link.classList.toggle("shaded", shaded);
    }
    show(view);
    light(matching());
  }

  picture.addEventListener("pointerdown", (event) => {
    drag = svg && event.button === 0 && event.target.closest(".canvas") ? { last: event, distance: 0 } : null;
  });
  addEventListener("pointermove", (event) => {
    if (!drag || !event.buttons) return;
    const [dx, dy] = [event.clientX - drag.last.clientX, event.clientY - drag.last.clientY];
    drag = { last: event, distance: drag.distance + Math.hypot(dx, dy) };
    if (drag.distance > 4) pan(dx, dy);
  });
  addEventListener("pointerup", () => setTimeout(() => (drag = null)));
  picture.addEventListener("pointermove", (event) => {
    showTip(event.buttons ? null : event.target.closest("g[data-tip]"), event.clientX, event.clientY);
  });
  picture.addEventListener("pointerover", (event) => {
    const name = event.target.closest("g[data-component]")?.dataset.component;
    if (!find.value) light(name === undefined ? [] : shapes().filter((shape) => shape.dataset.component === name));
  });
  picture.addEventListener("pointerleave", () => showTip(null));
  picture.addEventListener("dblclick", (event) => {
    const clickable = event.target.closest(".live g[data-component]");
    if (svg && !clickable) zoom(event.shiftKey ? 0.5 : 2, pointAt(event.clientX, event.clientY));
  });
  picture.addEventListener("wheel", (event) => {
    if (!svg || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    zoom(Math.exp(-Math.max(-40, Math.min(40, event.deltaY)) / 100), pointAt(event.clientX, event.clientY));
  }, { passive: false });
  picture.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
    const factors = { "+": 1.5, "-": 1 / 1.5 };
    if (!svg || event.ctrlKey || event.metaKey || !(event.key in steps || event.key in factors)) return;
    event.preventDefault();
    if (event.key in steps) pan(...steps[event.key]);
    else zoom(factors[event.key]);
  });
  document.getElementById("zoom-in").addEventListener("click", () => zoom(1.5));
  document.getElementById("zoom-out").addEventListener("click", () => zoom(1 / 1.5));
  document.getElementById("fit").addEventListener("click", () => svg && move(null));
  addEventListener("resize", () => svg && show(view));
  find.addEventListener("input", () => search(0));
  find.addEventListener("keydown", (event) => event.key === "Enter" && search(1));
  addEventListener("click", (event) => {
    if (!event.target.matches("a.name")) return;
    find.value = event.target.textContent;
    search(0);
  });

  let folded = [];
  addEventListener("beforeprint", () => {
    folded = [...document.querySelectorAll("details.printed:not([open])")];
    for (const details of folded) details.open = true;
    if (svg) show(null);
    light([]);
  });
  addEventListener("afterprint", () => {
    for (const details of folded) details.open = false;
    if (svg) show(view);
  });

  attach();
  return { attach, dragged: () => drag?.distance > 4 };
})();
