// Moves each point by the field of flow_field.wgsl, and takes the determinant of that move's Jacobian.

@group(0) @binding(0) var<storage> field: array<vec2f>;
@group(0) @binding(1) var<storage, read_write> points: array<f32>;
// By point: the sum of log |det J| over the steps so far, and how many of them folded.
@group(0) @binding(2) var<storage, read_write> volumes: array<vec2f>;
// Each thread's Jacobian, its shift, and the gradient of one pair's field.
@group(0) @binding(3) var<storage, read_write> work: array<f32>;

const SHIFT = SIZE * SIZE;
const SLOPES = SHIFT + SIZE;

// Each pair moves its members by plus and minus its field times their difference.
fn shiftPairs(start: u32, first: u32) {
  let axes = SIZE / max(PARTICLES, 1u);
  var p = 0u;
  for (var a = 0u; a < opaque(SIZE); a += axes) {
    for (var b = a + axes; b < opaque(SIZE); b += axes) {
      findSlopes(start, first + p);
      let strength = field[first + p].x;
      for (var axis = 0u; axis < axes; axis++) {
        let difference = points[start + a + axis] - points[start + b + axis];
        for (var j = 0u; j < opaque(SIZE); j++) {
          let entry = difference * work[mine(SLOPES + j)] + strength * (f32(j == a + axis) - f32(j == b + axis));
          work[mine((a + axis) * SIZE + j)] += entry;
          work[mine((b + axis) * SIZE + j)] -= entry;
        }
        work[mine(SHIFT + a + axis)] += strength * difference;
        work[mine(SHIFT + b + axis)] -= strength * difference;
      }
      p++;
    }
  }
}

// Of one pair's field, in the coordinates.
fn findSlopes(start: u32, entry: u32) {
  let axes = SIZE / max(PARTICLES, 1u);
  for (var i = 0u; i < opaque(SIZE); i++) { work[mine(SLOPES + i)] = 0.0; }
  var q = 0u;
  for (var a = 0u; a < opaque(SIZE); a += axes) {
    for (var b = a + axes; b < opaque(SIZE); b += axes) {
      var difference = vec3f();
      for (var axis = 0u; axis < axes; axis++) { difference[axis] = points[start + a + axis] - points[start + b + axis]; }
      let pull = field[entry + q * INPUTS].y * inverseSqrt(dot(difference, difference) + 0.01) * difference;
      for (var axis = 0u; axis < axes; axis++) {
        work[mine(SLOPES + a + axis)] += pull[axis];
        work[mine(SLOPES + b + axis)] -= pull[axis];
      }
      q++;
    }
  }
}

// log |det| and whether it is negative or zero, by elimination with row exchanges.
fn volume() -> vec2f {
  var logSize = 0.0;
  var orientation = 1.0;
  for (var k = 0u; k < opaque(SIZE); k++) {
    var best = k;
    for (var i = k + 1u; i < opaque(SIZE); i++) {
      if (abs(work[mine(i * SIZE + k)]) > abs(work[mine(best * SIZE + k)])) { best = i; }
    }
    for (var j = k; j < opaque(SIZE) && best != k; j++) {
      let held = work[mine(k * SIZE + j)];
      work[mine(k * SIZE + j)] = -work[mine(best * SIZE + j)];
      work[mine(best * SIZE + j)] = held;
    }
    let pivot = work[mine(k * SIZE + k)];
    if (pivot == 0.0) { return vec2f(-1e30, 1.0); }
    logSize += log(abs(pivot));
    orientation *= sign(pivot);
    for (var i = k + 1u; i < opaque(SIZE); i++) {
      let factor = work[mine(i * SIZE + k)] / pivot;
      for (var j = k + 1u; j < opaque(SIZE); j++) { work[mine(i * SIZE + j)] -= factor * work[mine(k * SIZE + j)]; }
    }
  }
  return vec2f(logSize, f32(orientation < 0.0));
}

@compute @workgroup_size(64)
fn main(place: Place) {
  let point = threadOf(place);
  if (point >= arrayLength(&volumes)) { return; }
  let first = point * INPUTS * INPUTS;
  seat = vec2u(point, arrayLength(&volumes));
  if (PARTICLES > 0u) {
    for (var i = 0u; i < opaque(SLOPES); i++) { work[mine(i)] = 0.0; }
    shiftPairs(point * SIZE, first);
  } else {
    for (var i = 0u; i < opaque(SIZE * SIZE); i++) { work[mine(i)] = field[first + i].y; }
    for (var i = 0u; i < opaque(SIZE); i++) { work[mine(SHIFT + i)] = field[first + i].x; }
  }
  for (var i = 0u; i < opaque(SIZE); i++) {
    work[mine(i * SIZE + i)] += 1.0;
    points[point * SIZE + i] += work[mine(SHIFT + i)];
  }
  volumes[point] += volume();
}
