// A thread for each query, head and key.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> queries: array<f32>;
@group(0) @binding(3) var<storage> keys: array<f32>;
@group(0) @binding(4) var<storage> spans: array<vec2u>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let heads = given.sizes[1];
  let group = given.sizes[2];
  let size = given.sizes[3];
  let longest = given.sizes[4];
  let query = threadOf(place) / longest;
  let j = threadOf(place) % longest;
  if (query >= given.sizes[0] * heads) { return; }
  let span = spans[query / heads];
  let key = ((span.x + j) * heads + query % heads) / group;
  var sum = 0.0;
  for (var i = 0u; i < size && j < span.y; i++) { sum += queries[query * size + i] * keys[key * size + i]; }
  out[threadOf(place)] = select(given.factors[1], given.factors[0] * sum, j < span.y);
}
