// A thread for each query, head and coordinate.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> weights: array<f32>;
@group(0) @binding(3) var<storage> values: array<f32>;
@group(0) @binding(4) var<storage> spans: array<vec2u>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let heads = given.sizes[1];
  let group = given.sizes[2];
  let size = given.sizes[3];
  let longest = given.sizes[4];
  let query = threadOf(place) / size;
  if (query >= given.sizes[0] * heads) { return; }
  let span = spans[query / heads];
  var sum = 0.0;
  for (var j = 0u; j < span.y; j++) {
    let key = ((span.x + j) * heads + query % heads) / group;
    sum += weights[query * longest + j] * values[key * size + threadOf(place) % size];
  }
  out[threadOf(place)] = given.factors[0] * sum;
}
