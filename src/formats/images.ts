/** PNG and JPEG files, as a small square of red, green and blue. */
import { decode as decodePng } from "fast-png";
import jpeg from "jpeg-js";
import { InputError, refuseOver } from "../input_error.ts";
import { ByteReader, damaged } from "./byte_reader.ts";
import { concatenate } from "./concatenate.ts";
import { jpegNotes } from "./jpeg_notes.ts";

const PNG = "\x89PNG\r\n\x1a\n",
  JPEG = "\xff\xd8\xff",
  NEEDED_CHUNKS = ["IHDR", "PLTE", "tRNS", "IDAT", "IEND"];
/** Deflate expands at most 1032 times, so less than this cannot be a bomb. */
const HARMLESS_BYTES = 2 ** 14;
/** A progressive JPEG has about ten. Each costs a pass over the image, however short it is. */
const MOST_SCANS = 64;
const SHRINK = "Shrink it first: the model sees only a few dozen pixels a side.";

interface Picture {
  width: number;
  height: number;
  /** Exif's. */
  orientation?: number;
  /** From 0 to 1. What is transparent is white. */
  readRow(y: number, colours: Float32Array): void;
}

function isImage(bytes: Uint8Array): boolean {
  return [PNG, JPEG].some((signature) => new ByteReader(bytes, "").accept(signature));
}

async function inflatesPast(pieces: Uint8Array[], most: number): Promise<boolean> {
  const packed = concatenate(pieces), inflater = new DecompressionStream("deflate");
  let at = 0, size = 0;
  const slices = new ReadableStream<BufferSource>({
    pull: (controller) =>
      at < packed.length
        ? controller.enqueue(packed.slice(at, at += HARMLESS_BYTES))
        : controller.close(),
  });
  for await (const { length } of slices.pipeThrough(inflater)) {
    if ((size += length) > most) return true;
  }
  return false;
}

/** The decoder trusts every size and inflates without bound, so it gets only chunks that have been checked. */
async function checkedPng(bytes: Uint8Array, mostPixels: number): Promise<Uint8Array> {
  const file = new ByteReader(bytes, "PNG"),
    kept = [file.take(PNG.length)],
    packed: Uint8Array[] = [];
  let type = "", mostBytes = 0;
  for (file.littleEndian = false; type !== "IEND";) {
    const start = file.at, length = file.integer(4);
    type = String.fromCharCode(...file.take(4));
    const chunk = file.fork(length + 4);
    if ((type === "IHDR") !== (kept.length === 1)) {
      throw damaged("PNG", "it must begin with its one header");
    }
    if (NEEDED_CHUNKS.includes(type)) kept.push(bytes.subarray(start, file.at));
    if (type === "IDAT") packed.push(chunk.take(length));
    if (type !== "IHDR") continue;
    const [width, height, depth, , interlaced] = [4, 4, 1, 3, 1].map((size) => chunk.integer(size));
    if (width * height === 0) throw damaged("PNG", "it has no pixels");
    refuseOver(width * height, mostPixels, "The image's count of pixels", SHRINK);
    if (interlaced && depth < 8) {
      throw new InputError("An interlaced PNG needs 8 bits or more. Save it without interlacing.");
    }
    mostBytes = (depth / 2 * width + 8) * height;
  }
  if (
    packed.reduce((sum, { length }) => sum + length, 0) > HARMLESS_BYTES &&
    await inflatesPast(packed, mostBytes)
  ) {
    throw damaged("PNG", "it holds more pixels than it says");
  }
  return concatenate(kept);
}

function pngPicture(bytes: Uint8Array): Picture {
  const { width, height, depth, channels, data, palette, transparency } = decodePng(bytes, {
    checkCrc: true,
  });
  const top = 2 ** depth - 1,
    stride = depth < 8 ? Math.ceil(width * depth / 8) : width * channels,
    step = channels < 3 ? 0 : 1;
  // A true-colour file may only suggest a palette.
  const indexed = channels === 1 ? palette : undefined;
  return {
    width,
    height,
    readRow(y, colours) {
      const sample = (k: number) =>
        depth < 8
          ? data[y * stride + (k * depth >> 3)] >> 8 - depth - (k * depth & 7) & top
          : data[y * stride + k];
      for (let x = 0, k = 0; x < width; x++, k += channels) {
        const entry = indexed && (indexed[sample(k)] ?? [0, 0, 0]);
        const alpha = entry
          ? (entry[3] ?? 255) / 255
          : channels % 2 === 0
          ? sample(k + channels - 1) / top
          : +!transparency?.every((value, c) => value === sample(k + c));
        for (let c = 0; c < 3; c++) {
          colours[3 * x + c] = 1 - alpha +
            alpha * (entry ? entry[c] / 255 : sample(k + c * step) / top);
        }
      }
    },
  };
}

function jpegPicture(bytes: Uint8Array, mostPixels: number): Picture {
  const { orientation, colorTransform, scans } = jpegNotes(bytes);
  refuseOver(scans, MOST_SCANS, "The JPEG's count of scans", "Save it again.");
  const { width, height, data } = jpeg.decode(bytes, {
    colorTransform,
    useTArray: true,
    formatAsRGBA: false,
    maxResolutionInMP: mostPixels / 1e6,
    maxMemoryUsageInMB: mostPixels / 2 ** 15,
  });
  if (width * height === 0) throw damaged("JPEG", "it has no pixels");
  return {
    width,
    height,
    orientation,
    readRow: (y, colours) => colours.forEach((_, k) => colours[k] = data[3 * y * width + k] / 255),
  };
}

async function pictureOf(bytes: Uint8Array, mostPixels: number): Promise<Picture> {
  if (!isImage(bytes)) {
    throw new InputError("The file is not PNG or JPEG. Save it as one of those.", "malformed");
  }
  const kind = bytes[0] === 0xff ? "JPEG" : "PNG";
  try {
    return kind === "PNG"
      ? pngPicture(await checkedPng(bytes, mostPixels))
      : jpegPicture(bytes, mostPixels);
  } catch (error) {
    if (error instanceof InputError) throw error;
    if (!/^max\w+ limit/.test((error as Error).message)) {
      throw damaged(kind, "it cannot be decoded");
    }
    throw new InputError(
      `The image is over the limit of ${mostPixels.toLocaleString("en-US")} pixels. ${SHRINK}`,
      "over_limit",
    );
  }
}

/** For each of `from` cells along a line: the cells of `to` that it overlaps, and its share of each. */
function overlaps(
  from: number,
  to: number,
  visit: (cell: number, target: number, share: number) => void,
): void {
  for (let cell = 0; cell < from; cell++) {
    for (let target = Math.floor(cell * to / from); target * from < (cell + 1) * to; target++) {
      visit(
        cell,
        target,
        (Math.min((cell + 1) * to, (target + 1) * from) - Math.max(cell * to, target * from)) /
          from,
      );
    }
  }
}

/** Which of a square's stored pixels is shown at this one. */
function storedAt(pixel: number, side: number, orientation: number): number {
  const shown = [Math.floor(pixel / side), pixel % side];
  const [y, x] = orientation > 4 ? shown.reverse() : shown;
  return ([3, 4, 6, 7].includes(orientation) ? side - 1 - y : y) * side +
    ([2, 3, 7, 8].includes(orientation) ? side - 1 - x : x);
}

/**
 * Stretched to `size` x `size` x 3 by averaging over areas, which commutes with flips and quarter
 * turns. `size` may depend on the image's longer side.
 */
export async function readImage(
  bytes: Uint8Array,
  size: number | ((side: number) => number),
  mostPixels: number,
): Promise<Float32Array> {
  const { width, height, orientation = 1, readRow } = await pictureOf(bytes, mostPixels),
    side = typeof size === "number" ? size : size(Math.max(width, height));
  const row = new Float32Array(3 * width),
    narrow = new Float64Array(3 * side),
    square = new Float64Array(3 * side * side);
  let current = -1;
  overlaps(height, side, (y, target, share) => {
    if (y > current) {
      readRow(current = y, row);
      narrow.fill(0);
      overlaps(width, side, (x, to, part) => {
        for (let c = 0; c < 3; c++) narrow[3 * to + c] += part * row[3 * x + c];
      });
    }
    for (let k = 0; k < narrow.length; k++) square[3 * side * target + k] += share * narrow[k];
  });
  const stored = new Float32Array(square);
  return orientation === 1
    ? stored
    : stored.map((_, at) => stored[3 * storedAt(Math.floor(at / 3), side, orientation) + at % 3]);
}
