/** Stores as much of a vector as fits in `bytes`. */
export function putFirst(address: usize, value: v128, bytes: usize): void {
  if (bytes >= 16) v128.store(address, value);
  else {
    v128.store32_lane(address, value, 0);
    if (bytes > 4) v128.store32_lane(address, value, 1, 4);
    if (bytes > 8) v128.store32_lane(address, value, 2, 8);
  }
}
