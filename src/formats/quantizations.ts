/**
 * GGUF's block quantizations. A block holds small whole numbers, and the half-precision scales that
 * turn them into weights. The K kinds quantize the scales of their sub-blocks too.
 */
import { viewOf } from "./stored_file.ts";

interface Quantization {
  weights: number;
  bytes: number;
  /** Decodes the block at `at` into `out`, from `to`. */
  decode(
    b: Uint8Array,
    half: (at: number) => number,
    at: number,
    out: Float32Array,
    to: number,
  ): void;
}

/** Entry `i` of values of `bits` each, where a run of `run` bytes holds the lowest fields first. */
function field(b: Uint8Array, at: number, i: number, bits: number, run: number): number {
  const perRun = run * 8 / bits, within = i % perRun;
  return b[at + (i - within) * bits / 8 + within % run] >> (within / run | 0) * bits &
    (1 << bits) - 1;
}

/** 32 weights: a scale, perhaps an offset, perhaps fifth bits, and then nibbles. */
function plain(bits: 4 | 5, offset: boolean): Quantization {
  const high = offset ? 4 : 2, low = high + (bits === 5 ? 4 : 0);
  return {
    weights: 32,
    bytes: low + 16,
    decode(b, half, at, out, to) {
      const scale = half(at), shift = offset ? half(at + 2) : -scale * 2 ** (bits - 1);
      for (let i = 0; i < 32; i++) {
        const fifth = bits === 5 ? b[at + high + (i >> 3)] >> (i & 7) & 1 : 0;
        out[to + i] = scale * (b[at + low + (i & 15)] >> (i >> 4 << 2) & 15 | fifth << 4) + shift;
      }
    },
  };
}

/** Eight sub-blocks of 32, each with a scale and a minimum of six bits. */
function withMinima(bits: 4 | 5): Quantization {
  const low = bits === 5 ? 48 : 16;
  return {
    weights: 256,
    bytes: low + 128,
    decode(b, half, at, out, to) {
      const six = (j: number, which: number) =>
        j < 4
          ? b[at + 4 + 4 * which + j] & 63
          : b[at + 8 + j] >> 4 * which & 15 | b[at + 4 * which + j] >> 6 << 4;
      for (let j = 0; j < 8; j++) {
        const scale = half(at) * six(j, 0), least = half(at + 2) * six(j, 1);
        for (let i = 32 * j; i < 32 * j + 32; i++) {
          const fifth = bits === 5 ? field(b, at + 16, i, 1, 32) : 0;
          out[to + i] = scale * (field(b, at + low, i, 4, 32) | fifth << 4) - least;
        }
      }
    },
  };
}

const signed = (byte: number) => byte << 24 >> 24;
const NONLINEAR = [-127, -104, -83, -65, -49, -35, -22, -10, 1, 13, 25, 38, 53, 69, 89, 113];

export const QUANTIZATIONS = new Map<string, Quantization>(Object.entries(
  {
    Q4_0: plain(4, false),
    Q4_1: plain(4, true),
    Q5_0: plain(5, false),
    Q5_1: plain(5, true),
    Q8_0: {
      weights: 32,
      bytes: 34,
      decode(b, half, at, out, to) {
        for (let i = 0, scale = half(at); i < 32; i++) out[to + i] = scale * signed(b[at + 2 + i]);
      },
    },
    IQ4_NL: {
      weights: 32,
      bytes: 18,
      decode(b, half, at, out, to) {
        for (let i = 0, scale = half(at); i < 32; i++) {
          out[to + i] = scale * NONLINEAR[field(b, at + 2, i, 4, 16)];
        }
      },
    },
    Q2_K: {
      weights: 256,
      bytes: 84,
      decode(b, half, at, out, to) {
        for (let i = 0, scale = half(at + 80), least = half(at + 82); i < 256; i++) {
          const both = b[at + (i >> 4)];
          out[to + i] = scale * (both & 15) * field(b, at + 16, i, 2, 32) - least * (both >> 4);
        }
      },
    },
    Q3_K: {
      weights: 256,
      bytes: 110,
      decode(b, half, at, out, to) {
        for (let j = 0; j < 16; j++) {
          const scale = half(at + 108) *
            ((field(b, at + 96, j, 4, 8) | field(b, at + 104, j, 2, 4) << 4) - 32);
          for (let i = 16 * j; i < 16 * j + 16; i++) {
            out[to + i] = scale * ((field(b, at + 32, i, 2, 32) | field(b, at, i, 1, 32) << 2) - 4);
          }
        }
      },
    },
    Q4_K: withMinima(4),
    Q5_K: withMinima(5),
    Q6_K: {
      weights: 256,
      bytes: 210,
      decode(b, half, at, out, to) {
        for (let i = 0, scale = half(at + 208); i < 256; i++) {
          const level = (field(b, at, i, 4, 64) | field(b, at + 128, i, 2, 32) << 4) - 32;
          out[to + i] = scale * signed(b[at + 192 + (i >> 4)]) * level;
        }
      },
    },
  } satisfies Record<string, Quantization>,
));

export function dequantize(
  bytes: Uint8Array,
  { weights, bytes: stride, decode }: Quantization,
): Float32Array {
  const out = new Float32Array(bytes.length / stride * weights), view = viewOf(bytes);
  const half = (at: number) => view.getFloat16(at, true);
  for (let at = 0, to = 0; at < bytes.length; at += stride, to += weights) {
    decode(bytes, half, at, out, to);
  }
  return out;
}
