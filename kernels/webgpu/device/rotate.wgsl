// A thread for each pair of coordinates.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> input: array<f32>;
@group(0) @binding(3) var<storage> turns: array<f32>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let half = given.sizes[2] / 2u;
  let head = threadOf(place) / half;
  let pair = threadOf(place) % half;
  if (head >= given.sizes[0] * given.sizes[1]) { return; }
  let at = head * 2u * half + pair;
  let turn = head / given.sizes[1] * 2u * half + pair;
  let sine = given.factors[0] * turns[turn + half];
  out[at] = input[at] * turns[turn] - input[at + half] * sine;
  out[at + half] = input[at] * sine + input[at + half] * turns[turn];
}
