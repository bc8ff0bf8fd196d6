// What a deck has besides reveal.js: a line of help on its title slide, and labs that give the keys back.

addEventListener("DOMContentLoaded", () => {
  // A slider that kept the focus would be moved by the key that is meant to turn the slide.
  for (const lab of document.querySelectorAll("form.lab")) {
    lab.addEventListener("click", (event) => event.detail && event.target.tagName !== "SELECT" && setTimeout(() => document.activeElement.blur()));
    lab.addEventListener("change", (event) => event.target.tagName === "SELECT" && event.target.blur());
  }
});

// The role "application" that reveal.js gives a deck would keep a screen reader from reading through it.
Reveal.on("ready", () => {
  document.querySelector(".slides").removeAttribute("role");
  document.querySelector(".reveal").setAttribute("role", "main");
});

if (!document.querySelector(".decks")) {
  document.querySelector("h1").insertAdjacentHTML(
    "afterend",
    `<p class="keys">Space: next &emsp; F: full screen &emsp; S: speaker's notes &emsp;
     To print: <a href="?print-pdf">slides</a> or
     <a href="?print-pdf&showNotes=separate-page&pdfSeparateFragments=false">slides with notes</a></p>`,
  );
}
