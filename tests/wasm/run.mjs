// Run a script on MicroPython with ulab and 31-bit small integers.
//
//     node run.mjs SCRIPT [FOLDER...]
//
// The board tree is in the working directory, and each FOLDER beside it under its own name.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const PACKAGE = "@micropython/micropython-webassembly-pyscript";
const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const BOARD_TREE = ["boot.py", "main.py", "drivers", "sensing", "control", "firmware", "models"];
// This build has no machine-code emitters. The lines stay, empty, so that tracebacks keep their numbers.
const EMITTER = /^[ \t]*@micropython\.(viper|native)\b.*$/gm;

const source = (path) => readFileSync(path, "utf8").replace(EMITTER, "");

function copy(fs, from, to) {
  let names;
  try {
    names = readdirSync(from);
  } catch (error) {
    if (error.code !== "ENOTDIR") throw error;
    fs.writeFile(to, from.endsWith(".py") ? source(from) : readFileSync(from));
    return;
  }
  fs.mkdirTree(to);
  for (const name of names.filter((name) => name !== "__pycache__")) copy(fs, join(from, name), `${to}/${name}`);
}

const [script, ...folders] = process.argv.slice(2);
const { loadMicroPython } = await import(`${PACKAGE}/micropython.mjs`);
const micropython = await loadMicroPython({
  url: createRequire(import.meta.url).resolve(`${PACKAGE}/micropython-ulab.wasm`),
  heapsize: 16 * 1024 * 1024,
});
micropython.FS.mkdir("/flash");
micropython.FS.chdir("/flash");
for (const path of [...BOARD_TREE.map((name) => join(ROOT, name)).filter(existsSync), ...folders]) {
  copy(micropython.FS, path, `/flash/${basename(resolve(path))}`);
}
try {
  micropython.runPython(source(script));
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
