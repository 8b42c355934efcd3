// A workgroup for each row.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> input: array<f32>;
@group(0) @binding(3) var<storage> bar: array<f32>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let columns = given.sizes[1];
  if (groupOf(place) >= given.sizes[0]) { return; }
  let first = groupOf(place) * columns + place.lane;
  let end = (groupOf(place) + 1u) * columns;
  var sums = vec2f();
  for (var at = first; at < end; at += 64u) { sums += vec2f(input[at], bar[at]); }
  let centring = f32(given.sizes[2]) / f32(columns);
  let mean = centring * groupSum(place.lane, sums.x);
  let meanBar = centring * groupSum(place.lane, sums.y);
  sums = vec2f();
  for (var at = first; at < end; at += 64u) {
    sums += (input[at] - mean) * vec2f(input[at] - mean, bar[at]);
  }
  let gain = inverseSqrt(groupSum(place.lane, sums.x) / f32(columns) + given.factors[0]);
  let along = gain * gain * groupSum(place.lane, sums.y) / f32(columns);
  for (var at = first; at < end; at += 64u) {
    let x = input[at] - mean;
    out[at] = gain * select(x, bar[at] - meanBar - along * x, given.sizes[3] != 0u);
  }
}
