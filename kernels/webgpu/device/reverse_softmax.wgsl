// A workgroup for each row.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> chances: array<f32>;
@group(0) @binding(3) var<storage> bar: array<f32>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let columns = given.sizes[1];
  if (groupOf(place) >= given.sizes[0]) { return; }
  let first = groupOf(place) * columns + place.lane;
  let end = (groupOf(place) + 1u) * columns;
  var mean = 0.0;
  for (var at = first; at < end; at += 64u) { mean += chances[at] * bar[at]; }
  mean = groupSum(place.lane, mean);
  for (var at = first; at < end; at += 64u) { out[at] = chances[at] * (bar[at] - mean); }
}
