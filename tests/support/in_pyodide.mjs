// Runs notebooks in a built site's own Pyodide and kernel, with no browser.
//   node in_pyodide.mjs LIVE_FOLDER JOBS.json RESULTS.json
// A job has a folder and the sources of its cells. Its result has what each cell printed, showed and raised.
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [live, jobsFile, resultsFile] = process.argv.slice(2);
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));
const settings = readJson(join(live, "jupyter-lite.json"))["jupyter-config-data"].litePluginSettings;
const { packages, env } = settings["@jupyterlite/pyodide-kernel-extension:kernel"].loadPyodideOptions;

globalThis.fetch = (url) => Promise.reject(new Error(`The site lacks a file, and asked for ${url}`));
const indexURL = join(live, "static/pyodide/");
const { loadPyodide } = await import(pathToFileURL(join(indexURL, "pyodide.mjs")));
const pyodide = await loadPyodide({ indexURL, packages, env: { ...env, DSIE_TEACH_STRICT: "1" } });

const wheels = join(live, "extensions/@jupyterlite/pyodide-kernel-extension/static/pypi");
for (const name of readdirSync(wheels).filter((name) => /^(pyodide_kernel|ipykernel|piplite)-/.test(name))) {
  const extractDir = "/lib/python3.12/site-packages";
  pyodide.unpackArchive(new Uint8Array(readFileSync(join(wheels, name))), "zip", { extractDir });
}
pyodide.runPython(`
import json, os, sys, time
import pyodide_kernel as lite

kernel, shell, cell = lite.kernel_instance, lite.ipython_shell, {}
kernel._parent_header = {}

def printed(stream, text):
    cell[stream] += text

def shown(data, *_):
    cell["shown"].append({kind: value if kind.startswith("text/") else "" for kind, value in data.items()})

lite.stdout_stream.publish_stream_callback = lite.stderr_stream.publish_stream_callback = printed
shell.display_pub.display_data_callback = shown
shell.displayhook.publish_execution_result = lambda count, data, _: data and shown(data)
shell.send_comm = lambda *_: None

async def run(job):
    job, cells = json.loads(job), []
    shell.reset()
    os.makedirs(folder := "/drive/" + job["folder"], exist_ok=True)
    os.chdir(folder)
    for source in job["cells"]:
        cell.update(source=source, stdout="", stderr="", shown=[])
        start = time.monotonic()
        reply = await kernel.run(source)
        cells.append(cell | {"error": "\\n".join(reply.get("traceback", [])), "seconds": time.monotonic() - start})
    return json.dumps(cells)
`);

const results = {};
for (const [name, job] of Object.entries(readJson(jobsFile))) {
  results[name] = JSON.parse(await pyodide.globals.get("run")(JSON.stringify(job)));
}
writeFileSync(resultsFile, JSON.stringify(results));
