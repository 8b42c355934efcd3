// @ts-check

/**
 * The closed curves around the parts of a square grid that are below a level, by marching squares.
 * Points are [column, row].
 * @param {(number | null)[]} values By rows. Null is infinite.
 * @param {number} side
 * @param {number} level
 */
export function contours(values, side, level) {
  // A border of infinite values closes the curves that reach the edge.
  const at = (/** @type {number[]} */ [x, y]) =>
    x < 0 || x >= side ? Infinity : values[y * side + x] ?? Infinity;
  /** Each crossing of a grid line, and the next along its curve. @type {Map<string, {point: number[], next: string}>} */
  const links = new Map();
  for (let y = -1; y < side; y++) {
    for (let x = -1; x < side; x++) {
      const corners = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1]];
      const crossings = corners.flatMap((from, i) => {
        const to = corners[(i + 1) % 4], leaves = at(from) < level;
        if (leaves === at(to) < level) return [];
        const [inner, outer] = leaves ? [from, to] : [to, from];
        const share = (level - at(inner)) / (at(outer) - at(inner));
        const point = inner.map((start, axis) => start + share * (outer[axis] - start));
        return [{ leaves, point, key: `${inner} ${outer}` }];
      });
      crossings.forEach(({ leaves, point, key }, i) => {
        if (leaves) links.set(key, { point, next: crossings[(i + 1) % crossings.length].key });
      });
    }
  }
  const rings = [];
  for (let [key] of links) {
    const ring = [];
    for (let link; (link = links.get(key)); key = link.next) {
      ring.push(link.point);
      links.delete(key);
    }
    rings.push(ring);
  }
  return rings;
}
