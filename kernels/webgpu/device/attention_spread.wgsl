// A thread for each key, key head and coordinate.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> weights: array<f32>;
@group(0) @binding(3) var<storage> queries: array<f32>;
@group(0) @binding(4) var<storage> spans: array<vec2u>;
@group(0) @binding(5) var<storage> readers: array<vec2u>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let heads = given.sizes[1];
  let group = given.sizes[2];
  let size = given.sizes[3];
  let longest = given.sizes[4];
  let firstHead = threadOf(place) / size * group;
  let key = firstHead / heads;
  if (key >= given.sizes[5]) { return; }
  var sum = 0.0;
  for (var row = readers[key].x; row < readers[key].y; row++) {
    for (var member = 0u; member < group; member++) {
      let query = row * heads + firstHead % heads + member;
      sum += weights[query * longest + key - spans[row].x] * queries[query * size + threadOf(place) % size];
    }
  }
  out[threadOf(place)] = given.factors[0] * sum;
}
