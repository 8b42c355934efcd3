// A thread for each entry.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> a: array<f32>;
@group(0) @binding(3) var<storage> b: array<f32>;
@group(0) @binding(4) var<storage> c: array<f32>;

fn entryOf(form: u32, at: u32) -> u32 {
  let columns = given.sizes[1];
  let everyColumn = (form & 1u) != 0u;
  return select(select(0u, at % columns, everyColumn), select(at / columns, at, everyColumn), form > 1u);
}

@compute @workgroup_size(64)
fn main(place: Place) {
  let at = threadOf(place);
  if (at >= given.sizes[0] * given.sizes[1]) { return; }
  let scaled = a[entryOf(given.sizes[2], at)] * b[entryOf(given.sizes[3], at)];
  out[at] = scaled + c[entryOf(given.sizes[4], at)] + select(0.0, out[at], given.sizes[5] != 0u);
}
