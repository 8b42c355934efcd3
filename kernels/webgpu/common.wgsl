// Precedes every shader. Workgroups have 64 threads, in a grid that is at most 32768 wide.

struct Arguments {
  sizes: array<u32, 8>,
  factors: array<f32, 4>,
}

struct Place {
  @builtin(workgroup_id) cell: vec3u,
  @builtin(local_invocation_index) lane: u32,
}

fn groupOf(place: Place) -> u32 {
  return place.cell.y * 32768u + place.cell.x;
}

fn threadOf(place: Place) -> u32 {
  return groupOf(place) * 64u + place.lane;
}

// A thread's long arrays are in a buffer, interleaved with the other threads'. Private ones would
// spill there anyway, and take some drivers minutes to compile.
var<private> seat: vec2u;

fn mine(index: u32) -> u32 {
  return seat.x + index * seat.y;
}

// The same number, hidden from the compiler so that it does not unroll a loop that runs to it.
fn opaque(count: u32) -> u32 {
  return count + (seat.y >> 31u);
}

var<workgroup> shares: array<f32, 64>;

// The sum of a term from each thread of the workgroup. All of them must call it.
fn groupSum(lane: u32, term: f32) -> f32 {
  workgroupBarrier();
  shares[lane] = term;
  for (var half = 32u; half > 0u; half >>= 1u) {
    workgroupBarrier();
    if (lane < half) { shares[lane] += shares[lane + half]; }
  }
  workgroupBarrier();
  return shares[0];
}
