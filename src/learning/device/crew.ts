/**
 * Threads that share large products by columns. The owner posts a product on a board, and then
 * takes parts of it like any helper, so one that is late, or never starts, holds nothing up.
 */

export interface CrewSeat {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  board: Int32Array;
  /** The address of this thread's working memory. */
  scratch: number;
}

const UNCLAIMED = 0, UNFINISHED = 1, PARTS = 2, ARGUMENTS = 3;
/** Products follow each other closely, and waking a sleeping thread takes longer than this. */
const SPINS = 20_000, LONGEST_BLOCK_MILLISECONDS = 50;

type Product = (...words: number[]) => void;

export function newBoard(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(64));
}

function takeParts(board: Int32Array, product: Product, scratch: number): void {
  for (let part; (part = Atomics.load(board, UNCLAIMED)) > 0;) {
    if (Atomics.compareExchange(board, UNCLAIMED, part, part - 1) !== part) continue;
    const words = board.subarray(ARGUMENTS, ARGUMENTS + 9), columns = words[4];
    const edge = (i: number) => Math.min(columns, 16 * Math.ceil(columns * i / board[PARTS] / 16));
    product(...words, edge(part - 1), edge(part), scratch);
    if (Atomics.sub(board, UNFINISHED, 1) === 1) Atomics.notify(board, UNFINISHED);
  }
}

/** False if it gave up. A thread cannot be terminated while it is blocked, so it never blocks for long. */
function waitWhile(board: Int32Array, index: number, value: number): boolean {
  for (let spin = 0; spin < SPINS; spin++) if (Atomics.load(board, index) !== value) return true;
  return Atomics.wait(board, index, value, LONGEST_BLOCK_MILLISECONDS) !== "timed-out";
}

export function shareProduct(
  { board, scratch }: Pick<CrewSeat, "board" | "scratch">,
  product: Product,
  words: number[],
  parts: number,
): void {
  board.set([parts, parts, ...words], UNFINISHED);
  Atomics.store(board, UNCLAIMED, parts);
  Atomics.notify(board, UNCLAIMED);
  takeParts(board, product, scratch);
  for (let left; (left = Atomics.load(board, UNFINISHED)) > 0;) waitWhile(board, UNFINISHED, left);
}

/** A helper's whole life. It ends when its thread is terminated. */
export async function help({ module, memory, board, scratch }: CrewSeat): Promise<never> {
  const product = new WebAssembly.Instance(module, { env: { memory } }).exports.product as Product;
  while (true) {
    if (!waitWhile(board, UNCLAIMED, 0)) await Atomics.waitAsync(board, UNCLAIMED, 0).value;
    takeParts(board, product, scratch);
  }
}
