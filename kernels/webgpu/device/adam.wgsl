// A thread for each weight.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> weights: array<f32>;
@group(0) @binding(2) var<storage, read_write> means: array<f32>;
@group(0) @binding(3) var<storage, read_write> squares: array<f32>;
@group(0) @binding(4) var<storage> gradient: array<f32>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let at = threadOf(place);
  if (at >= given.sizes[0]) { return; }
  means[at] = mix(means[at], gradient[at], given.factors[2]);
  squares[at] = mix(squares[at], gradient[at] * gradient[at], given.factors[3]);
  let change = given.factors[0] * means[at] / (sqrt(squares[at]) + 1e-8);
  weights[at] = given.factors[1] * weights[at] - change;
}
