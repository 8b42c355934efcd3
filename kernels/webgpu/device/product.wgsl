// A workgroup makes 32 x 32 entries, from slabs of 16 terms that it shares. A thread makes 4 x 4.

@group(0) @binding(0) var<storage> given: Arguments;
@group(0) @binding(1) var<storage, read_write> out: array<f32>;
@group(0) @binding(2) var<storage> a: array<f32>;
@group(0) @binding(3) var<storage> b: array<f32>;

var<workgroup> aSlab: array<vec4f, 128>;
var<workgroup> bSlab: array<vec4f, 128>;

@compute @workgroup_size(64)
fn main(place: Place) {
  let m = given.sizes[0];
  let n = given.sizes[1];
  let k = given.sizes[2];
  let across = (n + 31u) / 32u;
  let top = groupOf(place) / across * 32u;
  let left = groupOf(place) % across * 32u;
  let aStrides = select(vec2u(k, 1u), vec2u(1u, m), given.sizes[3] != 0u);
  let bStrides = select(vec2u(1u, n), vec2u(k, 1u), given.sizes[4] != 0u);
  let down = place.lane / 8u;
  let along = place.lane % 8u;
  var sums = mat4x4f();
  for (var first = 0u; first < k; first += 16u) {
    for (var entry = place.lane; entry < 128u; entry += 64u) {
      let term = first + entry / 8u;
      var fromA = vec4f();
      var fromB = vec4f();
      for (var i = 0u; i < 4u && term < k; i++) {
        let line = entry % 8u * 4u + i;
        if (top + line < m) { fromA[i] = a[dot(vec2u(top + line, term), aStrides)]; }
        if (left + line < n) { fromB[i] = b[dot(vec2u(left + line, term), bStrides)]; }
      }
      aSlab[entry] = fromA;
      bSlab[entry] = fromB;
    }
    workgroupBarrier();
    for (var term = 0u; term < 128u; term += 8u) {
      let x = aSlab[term + down];
      let y = bSlab[term + along];
      sums += mat4x4f(x.x * y, x.y * y, x.z * y, x.w * y);
    }
    workgroupBarrier();
  }
  for (var entry = 0u; entry < 16u; entry++) {
    let row = top + down * 4u + entry / 4u;
    let column = left + along * 4u + entry % 4u;
    if (row >= m || column >= n) { continue; }
    let at = row * n + column;
    out[at] = sums[entry / 4u][entry % 4u] + select(0.0, out[at], given.sizes[5] != 0u);
  }
}
