// Workarounds for JupyterLite, which would otherwise lose a learner's Python, work, way back or key presses.

// It adds a step to the history for each file, so that Back opens the file again and never reaches the book.
history.pushState = history.replaceState.bind(history);

// It tells sessions apart by the file's name, which a lesson shares with its set. JupyterLab starts each one
// under a made-up path, and gives it its real name afterwards.
function keepSessionsApart({ sessions }) {
  const startNew = sessions.startNew.bind(sessions);
  sessions.startNew = (options, ...rest) => startNew({ ...options, name: options.path }, ...rest);
}

// Two browser tabs would save over each other. The one that opens a file last keeps it.
function oneTabForEachFile(app, tell) {
  const channel = new BroadcastChannel(import.meta.url);
  const documents = () => [...app.shell.widgets("main")].filter((panel) => panel.context);
  const announced = new WeakSet();
  setInterval(() => {
    for (const { context } of documents().filter((panel) => !announced.has(panel.context))) {
      announced.add(context);
      channel.postMessage(context.path);
    }
  }, 200);
  channel.onmessage = ({ data: path }) => {
    for (const panel of documents().filter((panel) => panel.context.path === path)) {
      panel.dispose();
      tell(`${path} was closed here, because you opened it in another tab of your browser.`);
    }
  };
  const save = () => documents().forEach(({ context }) => context.model.dirty && context.save());
  addEventListener("blur", save);
  document.addEventListener("visibilitychange", save);
}

// Its notebook takes the arrow keys to move between cells, before a slider or a menu sees them. The mark that
// turns its shortcuts off works only on the element that has the focus. Other keys keep their shortcuts.
function leaveArrowKeysToControls() {
  const mark = ({ key, target }) => {
    if (!target.closest?.(".jupyter-widgets")) return;
    target.toggleAttribute("data-lm-suppress-shortcuts", key.startsWith("Arrow"));
  };
  addEventListener("keydown", mark, { capture: true });
}

export function applyWorkarounds(app, tell) {
  leaveArrowKeysToControls();
  keepSessionsApart(app.serviceManager);
  oneTabForEachFile(app, tell);
}

// Its own download puts the folder into the name, and that copy would not go back in the notebook's place.
export async function download(app) {
  const context = app.shell.currentWidget?.context;
  if (!context?.path.endsWith(".ipynb")) return app.commands.execute("docmanager:download");
  await context.ready;
  const href = URL.createObjectURL(new Blob([context.model.toString()], { type: "application/x-ipynb+json" }));
  Object.assign(document.createElement("a"), { href, download: context.path.split("/").pop() }).click();
}
