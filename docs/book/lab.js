// Moves the labs of labs.py, in the book and on slides.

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

addEventListener("DOMContentLoaded", () => document.querySelectorAll("form.lab").forEach(wireLab));
