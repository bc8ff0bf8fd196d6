// Fits wide equations to the page, explains the live buttons where they cannot work, and helps screen readers.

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

// The theme leaves these out.
function nameForScreenReaders() {
  document.querySelectorAll("p.caption[role=heading]").forEach((caption) => caption.setAttribute("aria-level", 2));
  document.querySelector(".sidebar-drawer")?.setAttribute("aria-label", "The course");
  document.querySelector(".toc-drawer")?.setAttribute("aria-label", "On this page");
}

addEventListener("DOMContentLoaded", () => {
  nameForScreenReaders();
  if (location.protocol === "file:") explainButtons();
});
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  fitEquations();
  addEventListener("resize", fitEquations);
  document.addEventListener("toggle", fitEquations, true); // a folded answer has no width until it opens
});
