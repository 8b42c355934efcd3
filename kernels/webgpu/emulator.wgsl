// The `emulator` method's values for normal errors, in single precision: a thread for each
// alternative that is asked about. It follows kernels/wasm/choice, which explains the method. A
// problem that single precision cannot be trusted with is declined, and the caller solves it there.
// The constants are K, PER_ROW, ALL (every alternative of a row, not one) and EXACT_RIVALS.

@group(0) @binding(0) var<storage> weights: array<f32>;
@group(0) @binding(1) var<storage> utilities: array<f32>;
@group(0) @binding(2) var<storage> covariance: array<f32>;
// By row: a bit for each available alternative, and the chosen one.
@group(0) @binding(3) var<storage> choices: array<vec2u>;
// The log probability, its error or -1 if declined, the lowest gap, and the strongest correlation.
@group(0) @binding(4) var<storage, read_write> results: array<vec4f>;
// Each thread's posterior covariance.
@group(0) @binding(5) var<storage, read_write> sigma: array<f32>;

const D = K - 1u;
const DECLINED = vec4f(0.0, -1.0, 0.0, 0.0);

fn entry(i: u32, j: u32) -> u32 {
  return mine(i * D + j);
}

// The posterior mean, and each site's precision and shift.
var<private> mu: array<f32, D>;
var<private> sites: array<vec2f, D>;

// Of N(a, 1) cut off below zero.
struct Tilted {
  logMass: f32,
  hazard: f32,
  mean: f32,
  variance: f32,
  third: f32,
  fourth: f32,
}

fn cutOff(a: f32) -> Tilted {
  let x = abs(a);
  let logDensity = -0.5 * a * a - 0.9189385;
  if (x < 2.0) {
    // The normal's distribution function is a half plus its density times this series.
    var series = 1.0;
    for (var n = f32(opaque(18u)); n > 0.0; n -= 1.0) { series = 1.0 + series * a * a / (2.0 * n + 1.0); }
    let mass = 0.5 + exp(logDensity) * a * series;
    return fromHazard(a, log(mass), exp(logDensity) / mass);
  }
  // Laplace's continued fraction gives the ratios of successive moments in the tail.
  var ratios = vec4f();
  for (var n = f32(opaque(28u)); n > 0.0; n -= 1.0) { ratios = vec4f(n / (x + ratios.x), ratios.xyz); }
  let m1 = ratios.x;
  if (a > 0.0) {
    let density = exp(max(logDensity, -80.0));
    let tail = density / (x + m1);
    return fromHazard(a, -tail * (1.0 + tail * (0.5 + tail / 3.0)), density / (1.0 - tail));
  }
  let m2 = m1 * ratios.y;
  let m3 = m2 * ratios.z;
  let k2 = m2 - m1 * m1;
  let k3 = m3 - m1 * (m2 + 2.0 * k2);
  let k4 = m3 * ratios.w - m1 * m3 - 3.0 * (k2 * m2 + k3 * m1);
  return Tilted(logDensity - log(x + m1), x + m1, m1, k2, k3, k4);
}

fn fromHazard(a: f32, logMass: f32, h: f32) -> Tilted {
  let mean = a + h;
  let variance = 1.0 - h * mean;
  let third = h * (mean * mean - variance);
  return Tilted(logMass, h, mean, variance, third, 2.0 * h * mean * variance - third * (mean + h));
}

// The cavity's variance, the site's slope at the mean, and the cavity's mean in its deviations.
fn cavityOf(i: u32) -> vec3f {
  let variance = sigma[entry(i, i)] / max(1.0 - sites[i].x * sigma[entry(i, i)], 1e-6);
  let pull = sites[i].y - sites[i].x * mu[i];
  return vec3f(variance, pull, (mu[i] - variance * pull) * inverseSqrt(variance));
}

// Takes `share` of variable i's variance away, and moves its mean by `change`.
fn condition(d: u32, i: u32, share: f32, change: f32) {
  var slopes: array<f32, D>;
  let variance = sigma[entry(i, i)];
  for (var j = 0u; j < d; j++) { slopes[j] = sigma[entry(i, j)] / variance; }
  for (var j = 0u; j < d; j++) {
    mu[j] += slopes[j] * change;
    for (var k = 0u; k < d; k++) { sigma[entry(j, k)] -= share * variance * slopes[j] * slopes[k]; }
  }
}

alias Layer = array<f32, 12>;

// The weights at `start` are inputs by outputs, and the biases follow them.
fn dense(start: u32, given: Layer, inputs: u32, outputs: u32) -> Layer {
  var x = given;
  var y: Layer;
  for (var o = 0u; o < opaque(outputs); o++) {
    y[o] = weights[start + inputs * outputs + o];
    for (var i = 0u; i < opaque(inputs); i++) { y[o] += x[i] * weights[start + i * outputs + o]; }
  }
  return y;
}

fn activated(given: Layer) -> Layer {
  var x = given;
  for (var i = 0u; i < 12u; i++) {
    let inside = max(1.0 - abs(x[i]), 0.0);
    x[i] = max(x[i], 0.0) + inside * inside * inside / 6.0;
  }
  return x;
}

fn joined(a: vec4f, b: vec4f) -> Layer {
  return Layer(a.x, a.y, a.z, a.w, b.x, b.y, b.z, b.w, 0.0, 0.0, 0.0, 0.0);
}

fn four(start: u32) -> vec4f {
  return vec4f(weights[start], weights[start + 1u], weights[start + 2u], weights[start + 3u]);
}

// Where each layer starts, in the order of PARAMETER_SHAPES.
const OWN = 40u;
const POOLED = OWN + 108u;
const COMBINER = POOLED + 108u;
const READOUT = COMBINER + 156u;
const ERROR = READOUT + 52u;
const PAIR = ERROR + 13u;

var<private> features: array<vec4f, D>;
// Each rival's skewness, which is its gate, and kurtosis.
var<private> shapes: array<vec2f, D>;

// What the pair correction and the network add to EP, the network's error, and the correction's.
fn remainder(d: u32) -> vec3f {
  var ends: array<mat2x4f, D>;
  var gates = 1.0;
  for (var i = 0u; i < d; i++) {
    let e = dense(0u, joined(features[i], vec4f()), 4u, 8u);
    ends[i] = mat2x4f(e[0], e[1], e[2], e[3], e[4], e[5], e[6], e[7]);
    gates += shapes[i].x;
  }
  var sums: array<vec4f, D>;
  var masses: array<f32, D>;
  var mean = mat2x4f();
  var found = vec3f();
  for (var i = 0u; i < d; i++) {
    for (var j = 0u; j < d; j++) {
      if (j == i) { continue; }
      let r = clamp(sigma[entry(i, j)] * inverseSqrt(sigma[entry(i, i)] * sigma[entry(j, j)]), -1.0, 1.0);
      let closeness = 1.0 - sqrt(1.0 - r * r);
      let x = max(ends[i][0] + ends[j][1] + r * four(PAIR) + closeness * four(PAIR + 4u), vec4f());
      sums[i] += r * r * shapes[j].x * x * x * x;
      masses[i] += r * r * shapes[j].x;
      let both = shapes[i] * shapes[j];
      found.x += r * r * r * (both.x / 12.0 + r * both.y / 48.0);
      found.z += 0.0175 * r * r * r * r * sqrt(abs(both.x) * sqrt(abs(both.x)));
    }
    mean += shapes[i].x / gates * mat2x4f(features[i], 12.0 / (4.0 + masses[i]) * sums[i]);
  }
  var pooled = dense(POOLED, joined(mean[0], mean[1]), 8u, 12u);
  for (var i = 0u; i < d; i++) {
    var mixed = dense(OWN, joined(features[i], 12.0 / (4.0 + masses[i]) * sums[i]), 8u, 12u);
    for (var k = 0u; k < 12u; k++) { mixed[k] += pooled[k]; }
    let hidden = activated(dense(COMBINER, activated(mixed), 12u, 12u));
    let f = dense(READOUT, hidden, 12u, 4u);
    found.x += 0.02 * shapes[i].x * dot(vec4f(f[0], f[1], f[2], f[3]), sums[i]);
    found.y += shapes[i].x * masses[i] * exp(dense(ERROR, hidden, 12u, 1u)[0] - 6.0);
  }
  return found;
}

fn solve(row: u32, own: u32) -> vec4f {
  var rivals: array<u32, D>;
  var d = 0u;
  for (var k = 0u; k < opaque(K); k++) {
    if (k != own && (choices[row].x >> k & 1u) != 0u) {
      rivals[d] = k;
      d++;
    }
  }
  if (d <= EXACT_RIVALS) { return DECLINED; }

  let matrix = PER_ROW * row * K * K;
  let ownVariance = covariance[matrix + own * K + own];
  var scales: array<f32, D>;
  var gaps: array<f32, D>;
  // The lowest gap, and the strongest and the least correlation.
  var extremes = vec3f(0.0, 0.0, 0.25);
  for (var i = 0u; i < d; i++) {
    let line = matrix + rivals[i] * K;
    let other = covariance[line + rivals[i]];
    let variance = ownVariance + other - 2.0 * covariance[line + own];
    if (!(variance > 0.01 * (abs(ownVariance) + abs(other)) + 1e-20)) { return DECLINED; }
    scales[i] = inverseSqrt(variance);
    gaps[i] = clamp((utilities[row * K + own] - utilities[row * K + rivals[i]]) * scales[i], -30.0, 30.0);
    extremes.x = min(extremes.x, gaps[i]);
    sigma[entry(i, i)] = 1.0;
    for (var j = 0u; j < i; j++) {
      let ownShare = ownVariance - covariance[matrix + rivals[j] * K + own];
      let r = (covariance[line + rivals[j]] - covariance[line + own] + ownShare) * scales[i] * scales[j];
      sigma[entry(i, j)] = r;
      sigma[entry(j, i)] = r;
      extremes = vec3f(extremes.x, max(extremes.y, abs(r)), min(extremes.z, r));
    }
  }
  // Elimination in the upper triangle tests that it is positive definite, and the lower restores it.
  for (var i = 0u; i < d; i++) {
    if (!(sigma[entry(i, i)] > 1e-3)) { return DECLINED; }
    for (var j = i + 1u; j < d; j++) {
      let factor = sigma[entry(i, j)] / sigma[entry(i, i)];
      for (var k = j; k < d; k++) { sigma[entry(j, k)] -= factor * sigma[entry(i, k)]; }
    }
    for (var j = i; j < d; j++) { sigma[entry(i, j)] = select(sigma[entry(j, i)], 1.0, j == i); }
  }
  mu = gaps;

  var logProbability = 0.0;
  for (var turn = 0u; turn < d * select(4u, 6u, d <= 6u); turn++) {
    let i = turn % d;
    let cavity = cavityOf(i);
    if (!(cavity.z > -6.0 && sigma[entry(i, i)] > 1e-3)) { return DECLINED; }
    let tilted = cutOff(cavity.z);
    let variance = cavity.x * tilted.variance;
    let mean = sqrt(cavity.x) * tilted.mean;
    let kept = variance / sigma[entry(i, i)];
    sites[i].x = tilted.hazard * tilted.mean / variance;
    sites[i].y = tilted.hazard * inverseSqrt(cavity.x) + sites[i].x * mean;
    logProbability += 0.5 * log(kept);
    condition(d, i, 1.0 - kept, mean - mu[i]);
  }
  var error = 0.0;
  for (var i = 0u; i < d; i++) {
    let cavity = cavityOf(i);
    let tilted = cutOff(cavity.z);
    let widening = cavity.x / sigma[entry(i, i)];
    let unsettled = tilted.hazard - sqrt(cavity.x) * cavity.y;
    logProbability += tilted.logMass + 0.5 * (cavity.y * (cavity.x * cavity.y + gaps[i] - mu[i]) + log(widening));
    error += unsettled * unsettled * widening;
    shapes[i] = vec2f(tilted.third * inverseSqrt(tilted.variance), tilted.fourth / tilted.variance) / tilted.variance;
    let score = 2.0 * cavity.z * inverseSqrt(cavity.z * cavity.z + 4.0);
    features[i] = vec4f(shapes[i].x - 0.7, 2.0 * tilted.variance - 1.2, 0.5 * shapes[i].y, score);
  }
  let rest = remainder(d);
  error += max(2.0 * rest.y, 0.5 * (0.25 - extremes.z) * rest.z);
  return vec4f(min(logProbability + rest.x, 0.0), error, extremes.xy);
}

@compute @workgroup_size(64)
fn main(place: Place) {
  let slot = threadOf(place);
  if (slot >= arrayLength(&results)) { return; }
  seat = vec2u(slot, arrayLength(&results));
  let row = select(slot, slot / K, ALL != 0u);
  results[slot] = solve(row, select(choices[row].y, slot % K, ALL != 0u));
}
