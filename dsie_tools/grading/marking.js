// Marking on written.html. Each edit is kept in the browser as a draft, and "Save the sheet" writes the
// drafts as a CSV file for `grade --marks`. A row's key is "answer-edition-revision", as in marks.csv.
"use strict";

const FIELDS = ["mark", "adjust", "comment"];
const chooser = document.querySelector("header select");
const markerName = document.getElementById("marker");
const questions = [...document.querySelectorAll(".question")];
const cardsOf = (question) => [...question.querySelectorAll("article")];
const storageName = `dsie-teach ${document.querySelector("header").dataset.folder}`;

let state = { drafts: {}, browser: Math.random().toString(36).slice(2, 10), marker: "" };
let isKept = true;
let card;

function load() {
  try {
    state = JSON.parse(localStorage.getItem(storageName)) ?? state;
  } catch {
    isKept = false;
  }
}

function keep() {
  try {
    localStorage.setItem(storageName, JSON.stringify(state));
  } catch {
    isKept = false;
  }
  showProgress();
}

// A draft belongs to an edition of an answer. It keeps the revision that its marker saw.
const draftName = (article) => article.dataset.key.split("-").slice(0, 2).join("-");
const draftOf = (article) => state.drafts[draftName(article)];
const valueOf = (article, field) => draftOf(article)?.values[field] ?? article.dataset[field];
const formOf = (article) => article.closest(".question").querySelector("form");
const boxesOf = (form) => [...form.querySelectorAll("[type=checkbox]")];
const waits = (article) => Boolean(article.dataset.waits) && !draftOf(article)?.values.mark;
const unsaved = () => Object.values(state.drafts).filter((draft) => !draft.isSaved).length;

// Once the record has all that a draft says, the page itself shows it.
function dropMergedDrafts() {
  for (const article of questions.flatMap(cardsOf)) {
    const draft = draftOf(article);
    if (!draft || draft.key === article.dataset.key) continue;
    const isRecorded = article.dataset.edits.split(" ").includes(String(draft.edited));
    const isShown = Object.entries(draft.values).every(([field, text]) => text.trim() === article.dataset[field]);
    if (isRecorded || isShown) delete state.drafts[draftName(article)];
  }
}

function edit(values) {
  const question = card.closest(".question");
  const { exercise, question: number } = question.dataset;
  const { key, student } = card.dataset;
  const draft = (state.drafts[draftName(card)] ??= { key, student, exercise, number, values: {} });
  const ticks = boxesOf(formOf(card)).map((box) => box.checked);
  Object.assign(draft.values, values);
  Object.assign(draft, { ticks, edited: Date.now(), isSaved: false });
  keep();
}

function showProgress() {
  questions.forEach((question, index) => {
    const cards = cardsOf(question);
    chooser.options[index].text = `${question.dataset.title} (${cards.filter(waits).length} to mark)`;
    question.querySelectorAll("nav button").forEach((button, place) => {
      button.dataset.mark = waits(cards[place]) ? "" : valueOf(cards[place], "mark") || "no answer";
      button.classList.toggle("waits", waits(cards[place]));
      button.setAttribute("aria-current", cards[place] === card);
    });
  });
  const saved = Object.keys(state.drafts).length ? "All is saved. Give the sheet to grade --marks." : "";
  const warning = isKept ? "" : " This browser keeps nothing through a reload.";
  document.getElementById("progress").textContent =
    (unsaved() ? `Answers not yet saved in a sheet: ${unsaved()}.` : saved) + warning;
}

function show(article) {
  card = article;
  const question = card.closest(".question");
  const form = formOf(card);
  questions.forEach((other) => (other.hidden = other !== question));
  cardsOf(question).forEach((other) => (other.hidden = other !== card));
  chooser.selectedIndex = questions.indexOf(question);
  FIELDS.forEach((field) => (form.elements[field].value = valueOf(card, field)));
  boxesOf(form).forEach((box, index) => (box.checked = draftOf(card)?.ticks[index] ?? false));
  document.activeElement.blur();
  showProgress();
  question.querySelector("[aria-current=true]").scrollIntoView({ block: "nearest" });
  window.scrollTo(0, 0);
}

const showQuestion = (question) => show(cardsOf(question).find(waits) ?? cardsOf(question)[0]);

function move(step) {
  const cards = cardsOf(card.closest(".question"));
  if (formOf(card).reportValidity()) show(cards.at((cards.indexOf(card) + step) % cards.length));
}

function markByTicks() {
  const form = formOf(card);
  const sum = boxesOf(form).reduce((points, box) => points + (box.checked ? Number(box.value) : 0), 0);
  form.elements.mark.value = Number(sum.toFixed(6));
  edit({ mark: form.elements.mark.value });
}

// The apostrophes are those of `as_text` in files/output.py, which keep a spreadsheet from running text.
function csvCell(text) {
  const formula = /^(?='*(?:\s*[=+\-@＝＋－＠]|[#\t\r]))|(?<=[,;\t\n])(?='*(?:[=@]|[+-]\S))/g;
  const safe = /^-?[\d.]+$/.test(text) ? text : text.replace(formula, "'");
  return `"${safe.replaceAll('"', '""')}"`;
}

function save() {
  if (!formOf(card).reportValidity()) return;
  const rows = [["student", "exercise", "question", ...FIELDS, "marker", "key"]];
  for (const draft of Object.values(state.drafts)) {
    const cells = FIELDS.map((field) => (field in draft.values ? draft.values[field].trim() || "withdraw" : ""));
    const key = `${draft.key}-${draft.edited}-${state.browser}`;
    rows.push([draft.student, draft.exercise, draft.number, ...cells, state.marker, key]);
    draft.isSaved = true;
  }
  const text = "\ufeff" + rows.map((row) => row.map(csvCell).join(",") + "\r\n").join("");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = `marks-${state.marker.trim() || state.browser}.csv`;
  link.click();
  keep();
}

function onKey(event) {
  const form = formOf(card);
  const key = event.key.toLowerCase();
  const isTyping = event.target.matches("textarea, select, input:not([type=checkbox])");
  const isCommand = event.ctrlKey || event.metaKey;
  if (isCommand && key === "s") save();
  else if (isCommand && key === "enter") move(1);
  else if (key === "escape") event.target.blur();
  else if (isTyping || isCommand || event.altKey) return;
  else if (key === "n" || (key === "enter" && event.target === document.body)) move(1);
  else if (key === "p") move(-1);
  else if (key === "m") form.elements.mark.select();
  else if (key === "c") form.elements.comment.focus();
  else if (/^[1-9]$/.test(key)) boxesOf(form)[key - 1]?.click();
  else if (key === "0") {
    boxesOf(form).forEach((box) => (box.checked = false));
    markByTicks();
  } else return;
  event.preventDefault();
}

for (const question of questions) {
  chooser.add(new Option());
  for (const article of cardsOf(question)) {
    const button = question.querySelector("nav").appendChild(document.createElement("button"));
    button.textContent = article.dataset.student;
    button.onclick = () => formOf(card).reportValidity() && show(article);
  }
  const form = question.querySelector("form");
  form.oninput = ({ target }) => {
    if (target.type === "checkbox") markByTicks();
    else if (target.validity.valid) edit({ [target.name]: target.value });
  };
  form.onsubmit = (event) => {
    event.preventDefault();
    move(1);
  };
  form.elements.back.onclick = () => move(-1);
}
chooser.onchange = () => showQuestion(questions[chooser.selectedIndex]);
markerName.oninput = () => {
  state.marker = markerName.value;
  keep();
};
document.getElementById("save").onclick = save;
document.onkeydown = onKey;
window.onstorage = () => {
  load(); // the page is open in another tab too
  show(card);
};
window.onbeforeunload = (event) => {
  if (!isKept && unsaved()) event.preventDefault();
};

load();
dropMergedDrafts();
markerName.value = state.marker;
showQuestion(questions.find((question) => cardsOf(question).some(waits)) ?? questions[0]);
keep();
