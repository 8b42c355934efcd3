// A thread for each move and column. The first of a run of moves to one row does them all.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> input: array<f32>;
@group(0) @binding(3) var<storage> moves: array<vec2u>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let count = given.sizes[0];
  let columns = given.sizes[1];
  let first = threadOf(place) / columns;
  let column = threadOf(place) % columns;
  if (first >= count || (first > 0u && moves[first - 1u].x == moves[first].x)) { return; }
  let at = moves[first].x * columns + column;
  var sum = select(0.0, out[at], given.sizes[2] != 0u);
  for (var i = first; i < count && moves[i].x == moves[first].x; i++) {
    sum += input[moves[i].y * columns + column];
  }
  out[at] = sum;
}
