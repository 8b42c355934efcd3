import { InputError } from "../input_error.ts";

export function damaged(kind: string, detail: string): InputError {
  return new InputError(`The ${kind} is damaged: ${detail}. Save or copy it again.`, "malformed");
}

/** Reads a binary file in order, and refuses any length that runs past its end. */
export class ByteReader {
  at = 0;
  littleEndian = true;

  constructor(readonly bytes: Uint8Array, readonly kind: string) {}

  take(length: number): Uint8Array {
    if (this.at + length > this.bytes.length) throw damaged(this.kind, "it ends too soon");
    return this.bytes.subarray(this.at, this.at += length);
  }

  /** A reader of the next `length` bytes alone. */
  fork(length: number): ByteReader {
    const part = new ByteReader(this.take(length), this.kind);
    part.littleEndian = this.littleEndian;
    return part;
  }

  /** An unsigned integer of any size, exact below 2^53. */
  integer(size: number): number {
    const bytes = this.take(size), append = (value: number, byte: number) => 256 * value + byte;
    return this.littleEndian ? bytes.reduceRight(append, 0) : bytes.reduce(append, 0);
  }

  /** Passes over `ascii` if that comes next. */
  accept(ascii: string): boolean {
    for (let i = 0; i < ascii.length; i++) {
      if (this.bytes[this.at + i] !== ascii.charCodeAt(i)) return false;
    }
    this.at += ascii.length;
    return true;
  }

  expect(ascii: string): void {
    if (!this.accept(ascii)) {
      throw damaged(this.kind, `byte ${this.at} is not what the format requires`);
    }
  }
}
