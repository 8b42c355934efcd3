// A thread for each entry.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> input: array<f32>;
@group(0) @binding(3) var<storage> bar: array<f32>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let at = threadOf(place);
  if (at >= given.sizes[0]) { return; }
  let x = input[at];
  let cubic = given.factors[1] * x * x;
  let gate = 1.0 / (1.0 + exp(min(-x * (given.factors[0] + cubic), 60.0)));
  let slope = gate + x * gate * (1.0 - gate) * (given.factors[0] + 3.0 * cubic);
  out[at] = select(x * gate, bar[at] * slope, given.sizes[1] != 0u);
}
