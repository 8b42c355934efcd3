import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { crc32, deflateSync } from "node:zlib";
import { encode } from "fast-png";
import { readImage } from "../../src/formats/images.ts";
import { Random } from "../../src/numeric/random.ts";
import pillow from "../fixtures/images/pillow.json" with { type: "json" };
import { assertClose, assertFinite, range, sum } from "../support/numbers.ts";
import { assertSurvivesDamage } from "../support/spoil.ts";

const SIDE = 12, MOST_PIXELS = 2 ** 16;
const fixture = (name) => Deno.readFileSync(new URL(`../fixtures/images/${name}`, import.meta.url));
const read = (bytes, side = SIDE) => readImage(bytes, side, MOST_PIXELS);

/** Puts right each chunk's checksum, so that damage reaches the decoder. */
function resealed(bytes) {
  const file = Buffer.from(bytes);
  for (
    let at = 8, end;
    at + 12 <= file.length && (end = at + 8 + file.readUint32BE(at)) + 4 <= file.length;
    at = end + 4
  ) {
    file.writeUint32BE(crc32(file.subarray(at + 4, end)), end);
  }
  return new Uint8Array(file);
}

function greyPng(width, height, lines) {
  const word = (x) => [x >>> 24, x >>> 16, x >>> 8, x];
  const chunk = (type, data) => [...word(data.length), ...Buffer.from(type), ...data, ...word(0)];
  return resealed([
    ...fixture("grey.png").subarray(0, 8),
    ...chunk("IHDR", [...word(width), ...word(height), 8, 0, 0, 0, 0]),
    ...chunk("IDAT", deflateSync(lines)),
    ...chunk("IEND", []),
  ]);
}

Deno.test("every kind of PNG and JPEG has the pixels that Pillow sees, upright and over white", async () => {
  for (const [name, hex] of Object.entries(pillow)) {
    // Decoders may round, and smooth chroma, as they like.
    const levels = name.endsWith("png") ? 0.51 : name === "subsampled.jpg" ? 9 : 3.1;
    assertClose(
      await read(fixture(name)),
      [...Uint8Array.fromHex(hex)].map((x) => x / 255),
      levels / 255,
      name,
    );
  }
});

Deno.test("a JPEG is read to its own end, whatever a phone appends", async () => {
  const plain = fixture("turned_6.jpg"),
    more = range(70).flatMap(() => [...fixture("turned_3.jpg")]);
  assert.deepEqual(await read(Uint8Array.from([...plain, ...more])), await read(plain));
});

Deno.test("an image of any shape, interlaced or not, is stretched by the means of areas", async () => {
  const random = new Random(1), side = 4;
  for (const [width, height, interlace] of [[7, 5, "null"], [1, 1, "null"], [3, 11, "Adam7"]]) {
    const data = new Uint16Array(3 * width * height).map(() => random.integer(65536));
    // With each pixel repeated `side` times both ways, every area is whole pixels.
    const expected = range(3 * side * side).map((at) =>
      sum(
        range(width * height).map((k) => {
          const y = Math.floor(at / 3 / side) * height + Math.floor(k / width),
            x = Math.floor(at / 3) % side * width + k % width;
          return data[3 * (Math.floor(y / side) * width + Math.floor(x / side)) + at % 3];
        }),
      ) / width / height / 65535
    );
    assertClose(
      await read(encode({ width, height, data, channels: 3, depth: 16 }, { interlace }), side),
      expected,
      1e-6,
    );
  }
});

Deno.test("images past the limits are refused before they are decoded", async () => {
  await assert.rejects(
    read(greyPng(1e5, 1e5, new Uint8Array(1))),
    /10,000,000,000, over the limit of 65,536/,
  );
  await assert.rejects(read(greyPng(2, 2, new Uint8Array(2e7))), /more pixels than it says/);
  await assert.rejects(read(greyPng(0, 2, new Uint8Array(2))), /no pixels/);
  await assert.rejects(read(Buffer.from("GIF89a")), /not PNG or JPEG/);
  const jpeg = Buffer.from(fixture("grey.jpg")),
    scan = jpeg.subarray(jpeg.indexOf("ffda", "hex"), -2);
  await assert.rejects(
    read(Buffer.concat([jpeg.subarray(0, -2), ...Array(99).fill(scan), jpeg.subarray(-2)])),
    /scans is 100/,
  );
  await assert.rejects(
    read(jpeg.fill(200, jpeg.indexOf("ffc0", "hex") + 5, jpeg.indexOf("ffc0", "hex") + 9)),
    /limit of 65,536 pixels/,
  );
});

Deno.test("a damaged image gives finite pixels, or is refused in words", async () => {
  for (
    const name of [
      "rgb_keyed.png",
      "palette_4.png",
      "grey_16.png",
      "subsampled.jpg",
      "progressive.jpg",
      "turned_6.jpg",
    ]
  ) {
    await assertSurvivesDamage(
      fixture(name),
      200,
      async (bytes) =>
        assertFinite(await read(name.endsWith("png") ? resealed(bytes) : bytes, 4), name),
    );
  }
});
