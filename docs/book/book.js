// Moves the labs of labs.py, and fits wide equations to the page.

function wireLab(lab) {
  const picture = lab.querySelector("img");
  const caption = lab.querySelector(".lab-caption");
  const controls = [...lab.querySelectorAll("[data-views]")].map((node) => ({
    node,
    views: JSON.parse(node.dataset.views),
    start: Number(node.dataset.start),
    property: { range: "value", checkbox: "checked" }[node.type] ?? "selectedIndex",
  }));

  function show(moved, stop) {
    for (const control of controls) {
      const at = control === moved ? stop : control.start;
      control.node[control.property] = at;
      control.node.parentNode.classList.toggle("moved", at !== control.start);
      if (control.node.type === "range") {
        control.node.setAttribute("aria-valuetext", control.views[at].label);
        control.node.nextElementSibling.textContent = control.views[at].label;
      }
    }
    const view = moved.views[stop];
    picture.src = lab.dataset.folder + view.picture;
    caption.textContent = view.caption;
    lab.classList.toggle("fails", view.fails);
  }

  const reset = () => show(controls[0], controls[0].start);
  lab.querySelector("button").addEventListener("click", reset);
  lab.addEventListener("submit", (event) => event.preventDefault());
  for (const control of controls) {
    control.node.addEventListener("input", () => show(control, Number(control.node[control.property])));
    // A control's pictures are fetched as the reader reaches for it, the nearest stops first.
    const fetchAll = () => {
      const nearest = [...control.views.keys()].sort((a, b) => Math.abs(a - control.start) - Math.abs(b - control.start));
      control.images ??= nearest.map((i) => Object.assign(new Image(), { src: lab.dataset.folder + control.views[i].picture }));
    };
    for (const event of ["focus", "pointerenter"]) control.node.addEventListener(event, fetchAll);
  }
  reset();
}

// MathJax cannot break a line. A wide equation is set smaller, and scrolls only if it would become unreadable.
const SMALLEST = 0.7;
function fitEquations() {
  for (const block of document.querySelectorAll("div.math")) {
    block.style.fontSize = "";
    const share = block.clientWidth / block.scrollWidth;
    if (share < 1) block.style.fontSize = `${100 * Math.max(0.98 * share, SMALLEST)}%`;
  }
}

// A browser does not let the live course start from a plain file.
function explainButtons() {
  for (const button of document.querySelectorAll(".live-button")) {
    button.addEventListener("click", (event) => {
      event.preventDefault();
      button.textContent = "This needs a web server. Run: python run.py serve";
    });
  }
}

addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll("form.lab").forEach(wireLab);
  if (location.protocol === "file:") explainButtons();
});
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  fitEquations();
  addEventListener("resize", fitEquations);
  document.addEventListener("toggle", fitEquations, true); // a folded answer has no width until it opens
});
