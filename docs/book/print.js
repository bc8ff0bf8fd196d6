// For a handout: while a page is printed, each folded answer or hint stands at its end, under a number.

const madeForPrint = [];

function addForPrint(place, where, tag, text, kind) {
  const node = Object.assign(document.createElement(tag), { textContent: text, className: `for-print ${kind}` });
  madeForPrint.push(place.insertAdjacentElement(where, node));
  return node;
}

function moveAnswersToTheEnd() {
  const folds = [...document.querySelectorAll("article details:not(.hide)")];
  if (!folds.length || madeForPrint.length) return;
  const answers = addForPrint(document.querySelector("article"), "beforeend", "section", "", "answers");
  addForPrint(answers, "beforeend", "h2", "Answers and hints", "");
  for (const [index, fold] of folds.entries()) {
    const kind = fold.querySelector("summary").textContent.trim();
    const section = fold.closest("section").querySelector("h1, h2, h3, h4").textContent.replace(/( \(.*\))?¶$/, "");
    addForPrint(fold, "beforebegin", "p", `${kind}: see number ${index + 1} at the end.`, "pointer");
    addForPrint(answers, "beforeend", "h3", `${index + 1}. ${kind} (${section})`, "");
    answers.append(...[...fold.children].filter((node) => node.tagName !== "SUMMARY").map((node) => node.cloneNode(true)));
  }
}

addEventListener("beforeprint", moveAnswersToTheEnd);
addEventListener("afterprint", () => madeForPrint.splice(0).forEach((node) => node.remove()));
