/** Maps among the pixels of a square, by rows. */
import { BlockMap } from "../../../learning/layers/block_map.ts";

/** The eight symmetries of a square: transposing if bit 2 is set, and then reversing each axis by its own bit. */
export const POSES = 8;

/** Where a pose takes a pixel. */
export function posed(pose: number, pixel: number, side: number): number {
  const place = [Math.floor(pixel / side), pixel % side];
  if (pose & 4) place.reverse();
  const [y, x] = place.map((k, axis) => pose >> axis & 1 ? side - 1 - k : k);
  return y * side + x;
}

/** The pose that, followed by `first`, gives `second`. */
export function poseBetween(first: number, second: number): number {
  let pose = 0;
  // Only the identity fixes this pixel.
  while (posed(first, posed(pose, 1, 4), 4) !== posed(second, 1, 4)) pose++;
  return pose;
}

function windows(side: number, taps: number, stride: number, padding: number) {
  const outSide = Math.floor((side + 2 * padding - taps) / stride) + 1,
    found: [place: number, tap: number, pixel: number][] = [];
  for (let place = 0; place < outSide ** 2; place++) {
    for (let tap = 0; tap < taps ** 2; tap++) {
      const y = Math.floor(place / outSide) * stride + Math.floor(tap / taps) - padding,
        x = place % outSide * stride + tap % taps - padding;
      if (Math.min(x, y) >= 0 && Math.max(x, y) < side) found.push([place, tap, y * side + x]);
    }
  }
  return { places: outSide ** 2, found };
}

/** Each place's window of `taps` x `taps` pixels, with one ring of zeros around the square. A product then convolves. */
export function patches(side: number, taps: number, stride: number): BlockMap {
  const { places, found } = windows(side, taps, stride, 1);
  return BlockMap.linear(
    places * taps ** 2,
    side ** 2,
    found.map(([place, tap, pixel]) => [place * taps ** 2 + tap, pixel]),
  );
}

/** Averages each 2 x 2 of an even side. */
export function halving(side: number): BlockMap {
  const { places, found } = windows(side, 2, 2, 0);
  return BlockMap.linear(places, side ** 2, found.map(([place, , pixel]) => [place, pixel, 1 / 4]));
}

/** About its centre, by bilinear interpolation. `background` has a value for each channel. */
export function turned(
  image: Float32Array,
  angle: number,
  background: ArrayLike<number>,
): Float32Array {
  const channels = background.length, side = Math.sqrt(image.length / channels);
  const middle = (side - 1) / 2, cos = Math.cos(angle), sin = Math.sin(angle);
  const at = (x: number, y: number, c: number) =>
    Math.min(x, y) < 0 || Math.max(x, y) >= side
      ? background[c]
      : image[(y * side + x) * channels + c];
  return image.map((_, index) => {
    const c = index % channels, pixel = (index - c) / channels;
    const across = pixel % side - middle, down = Math.floor(pixel / side) - middle;
    const x = middle + cos * across - sin * down, y = middle + sin * across + cos * down;
    const left = Math.floor(x), top = Math.floor(y);
    const row = (own: number) =>
      at(left, own, c) + (x - left) * (at(left + 1, own, c) - at(left, own, c));
    return row(top) + (y - top) * (row(top + 1) - row(top));
  });
}
