// Runs a program for wasm32-unknown-unknown, which can only report through `say`.
import { readFileSync } from "node:fs";

const said = [];
const say = (start, length) => {
  said.push(Buffer.from(instance.exports.memory.buffer, start, length).toString());
  console.log(said.at(-1));
};
const { instance } = await WebAssembly.instantiate(readFileSync(process.argv[2]), { host: { say } });
instance.exports.main(0, 0);
process.exitCode = said.at(-1) === "all promises hold" ? 0 : 1;
