/** Short arrays that share a buffer. A buffer of its own costs ten times what a view does. */

const SLAB_BYTES = 16384, MOST_BYTES = 1024;

interface ArrayType<Made> {
  readonly BYTES_PER_ELEMENT: number;
  new (length: number): Made;
  new (buffer: ArrayBuffer, offset: number, length: number): Made;
}

const slabs = new WeakSet<ArrayBufferLike>();
let slab: ArrayBuffer, used = SLAB_BYTES + 1;

/** Of zeros. It is for values that end with their request, since it keeps its whole slab alive. */
export function shortLived<Made>(type: ArrayType<Made>, length: number): Made {
  const bytes = 8 * Math.ceil(length * type.BYTES_PER_ELEMENT / 8);
  if (bytes > MOST_BYTES) return new type(length);
  if (used + bytes > SLAB_BYTES) slabs.add(slab = new ArrayBuffer(SLAB_BYTES)), used = 0;
  return new type(slab, (used += bytes) - bytes, length);
}

/** Such a buffer may be copied to another thread, but never moved. */
export function isSlab(buffer: ArrayBufferLike): boolean {
  return slabs.has(buffer);
}
