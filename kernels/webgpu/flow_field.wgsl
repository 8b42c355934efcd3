// The field of one step of a sampler, as kernels/wasm/flow defines it. A thread takes one point and
// one of the field's inputs, and carries each value with its derivative in that input.
// The constants are SIZE, PARTICLES, INPUTS, WIDTH, DEPTH and KNOTS.

// The step's span and stretch, and then its weights.
@group(0) @binding(0) var<storage> weights: array<f32>;
@group(0) @binding(1) var<storage> points: array<f32>;
// By point, input and output: the field, and its derivative in the input.
@group(0) @binding(2) var<storage, read_write> field: array<vec2f>;
// Each thread's inputs, and then two layers of units that take turns.
@group(0) @binding(3) var<storage, read_write> units: array<vec2f>;

const WIDEST = WIDTH + 2u * INPUTS;

fn squash(x: f32) -> vec2f {
  let gain = inverseSqrt(1.0 + x * x / 16.0);
  return vec2f(x * gain, gain * gain * gain);
}

// The built-in sine need only be right to 5e-4, so this is a series on half a period.
fn sine(x: f32) -> vec2f {
  let turns = round(x / 3.14159265);
  let y = x - turns * 3.140625 - turns * 9.6765359e-4;
  var series = vec2f(1.0);
  for (var n = 12.0; n > 0.0; n -= 2.0) { series = 1.0 - series * y * y / (n * vec2f(n + 1.0, n - 1.0)); }
  return vec2f(y, 1.0) * series * (1.0 - 4.0 * fract(turns / 2.0));
}

fn ramp(x: f32) -> vec2f {
  let inside = max(1.0 - abs(x), 0.0);
  return vec2f(max(x, 0.0) + inside * inside * inside / 6.0, 0.5 + 0.5 * sign(x) * (1.0 - inside * inside));
}

fn spline(table: u32, x: f32) -> vec2f {
  let density = f32(KNOTS - 3u) / 8.0;
  let position = (x + 4.0) * density;
  let interval = clamp(floor(position), 0.0, f32(KNOTS - 4u));
  let u = position - interval;
  let at = table + u32(interval);
  let first = 0.5 * (weights[at + 2u] - weights[at]);
  let second = weights[at] + weights[at + 2u] - 2.0 * weights[at + 1u];
  let third = weights[at + 3u] - weights[at] + 3.0 * (weights[at + 1u] - weights[at + 2u]);
  let value = weights[at + 1u] + second / 6.0 + u * (first + u * (0.5 * second + u * third / 6.0));
  return vec2f(value, density * (first + u * (second + 0.5 * u * third)));
}

@compute @workgroup_size(64)
fn main(place: Place) {
  let start = threadOf(place) / INPUTS * SIZE;
  let own = threadOf(place) % INPUTS;
  if (start >= arrayLength(&points)) { return; }
  seat = vec2u(threadOf(place), arrayLength(&field) / INPUTS);
  let axes = SIZE / max(PARTICLES, 1u);
  var pair = 0u;
  for (var a = 0u; a < opaque(PARTICLES * axes); a += axes) {
    for (var b = a + axes; b < SIZE; b += axes) {
      var squared = 0.01;
      for (var axis = start; axis < start + axes; axis++) {
        let difference = points[a + axis] - points[b + axis];
        squared += difference * difference;
      }
      units[mine(pair)].x = sqrt(squared);
      pair++;
    }
  }
  var below = INPUTS;
  for (var i = 0u; i < opaque(INPUTS); i++) {
    if (PARTICLES == 0u) { units[mine(i)].x = points[start + i]; }
    units[mine(below + i)] = squash(units[mine(i)].x) * vec2f(1.0, f32(i == own));
  }

  var at = 2u;
  var fanIn = INPUTS;
  for (var layer = 0u; layer <= opaque(DEPTH); layer++) {
    let count = select(WIDTH, 2u * INPUTS, layer == DEPTH);
    let above = 2u * INPUTS + WIDEST - below;
    for (var unit = 0u; unit < count; unit++) {
      var sum = vec2f(weights[at + fanIn * count + unit], 0.0);
      for (var i = 0u; i < fanIn; i++) { sum += weights[at + i * count + unit] * units[mine(below + i)]; }
      if (layer == 0u) {
        sum = sine(sum.x) * vec2f(1.0, sum.y);
      } else if (layer < DEPTH) {
        sum = ramp(sum.x) * vec2f(1.0, sum.y);
      }
      units[mine(above + unit)] = sum;
    }
    below = above;
    at += (fanIn + 1u) * count;
    fanIn = count;
  }

  let stretch = select(weights[1], 0.0, PARTICLES > 0u);
  for (var i = 0u; i < opaque(INPUTS); i++) {
    let squashed = squash(units[mine(i)].x);
    let seed = f32(i == own);
    let bend = spline(at + i * KNOTS, squashed.x) * vec2f(1.0, seed * squashed.y);
    let exponent = stretch * units[mine(below + INPUTS + i)];
    let growth = exp(exponent.x) - 1.0;
    let scaled = vec2f(units[mine(i)].x * growth, units[mine(i)].x * (growth + 1.0) * exponent.y + seed * growth);
    field[threadOf(place) * INPUTS + i] = weights[0] * (units[mine(below + i)] + bend) + scaled;
  }
}
