// A workgroup for each row.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage, read_write> summary: array<f32>;
@group(0) @binding(3) var<storage> input: array<f32>;

var<workgroup> leaders: array<u32, 64>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let columns = given.sizes[1];
  if (groupOf(place) >= given.sizes[0]) { return; }
  let first = groupOf(place) * columns + place.lane;
  let end = (groupOf(place) + 1u) * columns;
  var best = first - place.lane;
  for (var at = first; at < end; at += 64u) {
    if (input[at] > input[best]) { best = at; }
  }
  leaders[place.lane] = best;
  workgroupBarrier();
  for (var lane = 0u; lane < min(64u, columns); lane++) {
    let rival = leaders[lane];
    if (input[rival] > input[best] || (input[rival] == input[best] && rival < best)) { best = rival; }
  }
  let largest = input[best];
  var sum = 0.0;
  for (var at = first; at < end; at += 64u) { sum += exp(max(input[at] - largest, -80.0)); }
  sum = groupSum(place.lane, sum);
  for (var at = first; at < end; at += 64u) { out[at] = exp(max(input[at] - largest, -80.0)) / sum; }
  if (place.lane < 3u) {
    summary[3u * groupOf(place) + place.lane] = vec3f(largest, sum, f32(best % columns))[place.lane];
  }
}
