// node run.mjs wasi|threads MODULE.wasm
import { readFileSync } from "node:fs";
import { WASI } from "node:wasi";
import { Worker, isMainThread, workerData } from "node:worker_threads";

const WORKERS = 4;
const STACK = 1 << 20;

function runWasi(module) {
  const wasi = new WASI({ version: "preview1", returnOnExit: true });
  return wasi.start(new WebAssembly.Instance(module, { wasi_snapshot_preview1: wasi.wasiImport }));
}

async function runThreads(module) {
  const memory = new WebAssembly.Memory({ initial: 64, maximum: 1024, shared: true });
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  const start = (index) => {
    const stack = exports.allocate(STACK) + STACK;
    const locals = exports.allocate(exports.__tls_size.value);
    const worker = new Worker(new URL(import.meta.url), { workerData: { module, memory, stack, locals, index } });
    return new Promise((resolve, reject) => worker.on("exit", resolve).on("error", reject));
  };
  await Promise.all(Array.from({ length: WORKERS }, (_, index) => start(index)));
  return exports.is_right() ? 0 : 1;
}

if (isMainThread) {
  const [mode, path] = process.argv.slice(2);
  const module = new WebAssembly.Module(readFileSync(path));
  setTimeout(() => (console.error("the workers hang"), process.exit(1)), 120_000);
  process.exit(await { wasi: runWasi, threads: runThreads }[mode](module));
} else {
  const { module, memory, stack, locals, index } = workerData;
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  exports.__stack_pointer.value = stack;
  exports.__wasm_init_tls(locals);
  exports.work(index);
}
