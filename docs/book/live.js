// What the course adds to JupyterLite: a bar that tells the learner what is going on, and links that run a lesson.
// The address takes JupyterLite's `path=`, and our `run=all` or `run=lab`, which also scrolls to the lab.

import { applyWorkarounds, download } from "./workarounds.js";

const TOUR = "notebooks/00_tour.ipynb";
const WIDGET = "application/vnd.jupyter.widget-view+json";
const LONG_MS = 180_000;
const asked = new URLSearchParams(location.search);
const startingSince = new WeakMap(); // for each open notebook whose Python is not ready, since when
const watched = new WeakSet();
const running = new WeakSet();
let notice = ""; // it stands until the learner next clicks
addEventListener("pointerdown", () => (notice = ""));

const bar = document.createElement("header");
bar.id = "course-bar";
bar.innerHTML = `<span role="status"></span>
  <span>Your work is saved in this browser only. <button type="button">Download</button> a copy to keep or hand in.</span>
  <nav><a href="../../docs/browser.html" target="_blank">Help</a><a href="../../index.html" target="_blank">The book</a></nav>`;
if (!navigator.serviceWorker) {
  bar.children[1].append(" At this address Python cannot see your files, so practice cases do not work.");
}
document.body.prepend(bar);
new ResizeObserver(() => {
  document.body.style.setProperty("--course-bar-height", `${bar.offsetHeight}px`);
  dispatchEvent(new Event("resize"));
}).observe(bar);

function say(text, waiting) {
  if (bar.firstChild.textContent !== text) bar.firstChild.textContent = text;
  bar.classList.toggle("waiting", waiting);
}

const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

async function until(find) {
  while (!find()) await pause(100);
  return find();
}

// JupyterLite calls a kernel idle while it is still loading. Only an answer from it shows that it is ready.
async function waitForPython(panel) {
  const since = Date.now();
  startingSince.set(panel, since);
  let answered = false;
  // A question that is put during a restart gets lost, so ask until one is answered.
  while (!answered && !panel.isDisposed && startingSince.get(panel) === since) {
    const kernel = panel.sessionContext.session?.kernel;
    if (kernel?.connectionStatus === "connected") kernel.requestKernelInfo().then(() => (answered = true), () => {});
    await pause(500);
  }
  if (startingSince.get(panel) === since) startingSince.delete(panel);
}

function holdsLab(cell) {
  return cell.model.outputs?.toJSON().some((output) => output.data?.[WIDGET]);
}

// A lab that was saved with its notebook has lost its Python, and would show as an error.
async function clearOldLabs(panel) {
  await panel.context.ready;
  for (const cell of panel.content.widgets.filter(holdsLab)) cell.model.clearExecution();
}

function report(panel) {
  if (notice) return say(notice, true);
  if (!panel?.content?.widgets || !panel.sessionContext) return say("", false);
  if (!watched.has(panel)) {
    watched.add(panel);
    panel.sessionContext.statusChanged.connect((_, status) => {
      if (status === "restarting") waitForPython(panel);
    });
    waitForPython(panel);
    if (!watched.has(panel.context)) clearOldLabs(panel); // not for a second view of a running lesson
    watched.add(panel.context);
    panel.title.dataset = { ...panel.title.dataset, folder: panel.context.path.split("/")[0] };
  }
  if (Date.now() - startingSince.get(panel) > LONG_MS) {
    say("Python is slow to start. If your connection is good, reload the page.", true);
  } else if (startingSince.has(panel)) {
    say("Python is starting. It can take a minute, so read on.", true);
  } else if (!panel.sessionContext.session?.kernel) {
    say("This notebook has no Python. Choose Kernel > Restart Kernel.", true);
  } else if (running.has(panel)) {
    say("The lesson is running.", true);
  } else {
    say("Python is ready.", false);
  }
}

// The cells above are only laid out as they come near the screen, so the first scroll falls short.
async function bringIntoView(panel, cell) {
  await panel.content.scrollToItem(panel.content.widgets.indexOf(cell), "end").catch(() => {});
  for (let turn = 0; turn < 4; turn++) {
    await pause(400);
    cell.node.scrollIntoView({ block: "end" });
  }
}

// JupyterLab's own Run All would take the reader to the last cell.
async function runLesson(panel, toTheLab) {
  running.add(panel);
  await panel.context.ready;
  const cells = panel.content.widgets.filter((cell) => cell.model.type === "code");
  await panel.sessionContext.ready;
  try {
    for (const cell of cells) {
      const reply = await cell.constructor.execute(cell, panel.sessionContext);
      if (reply?.content.status === "error") return await bringIntoView(panel, cell);
      if (toTheLab && holdsLab(cell)) bringIntoView(panel, cell);
    }
  } catch {
    // The learner has restarted Python, or closed the notebook.
  } finally {
    running.delete(panel);
  }
}

// JupyterLite takes the path out of the address. With it there, a reload comes back to the same file.
function remember(panel) {
  const address = new URL(location.href);
  address.search = new URLSearchParams({ path: panel.context.path });
  if (address.href !== location.href) history.replaceState(null, "", address);
}

say("The course is loading.", true);
const app = await until(() => window.jupyterapp);
applyWorkarounds(app, (text) => (notice = text));
await app.restored;
if (!asked.has("path")) await app.commands.execute("docmanager:open", { path: TOUR });
setInterval(() => {
  const panel = app.shell.currentWidget;
  report(panel);
  if (panel?.context) remember(panel);
}, 200);

bar.querySelector("button").onclick = () => download(app);

// A browser cannot interrupt Python, so the stop button offers the one thing that ends a loop.
app.commands.commandExecuted.connect((_, { id }) => {
  if (id === "notebook:interrupt-kernel") app.commands.execute("notebook:restart-kernel");
});

if (asked.has("run")) {
  const opened = () => [...app.shell.widgets("main")].find((panel) => panel.context?.path === asked.get("path"));
  runLesson(await until(opened), asked.get("run") === "lab");
}
