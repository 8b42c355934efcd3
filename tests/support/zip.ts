import { Buffer } from "node:buffer";
import { crc32, deflateRawSync } from "node:zlib";

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);

/** An archive of texts or bytes, by name. Only method 8 packs them. `extra` gives a name's extra field. */
export function zip(files, { method = 8, flags = 0, encoding = "utf8", extra = () => [] } = {}) {
  const body = [], directory = [];
  let offset = 0;
  for (const [path, content] of Object.entries(files)) {
    const plain = Buffer.from(content), packed = method === 8 ? deflateRawSync(plain) : plain;
    const name = Buffer.from(path, encoding), field = Buffer.from(extra(path));
    const sizes = words(
      crc32(plain),
      packed.length,
      plain.length,
      name.length + (field.length << 16),
    );
    const common = [Buffer.of(20, 0, flags, 0, method, 0), words(0), sizes];
    directory.push(
      Buffer.from("PK\x01\x02\x14\0"),
      ...common,
      Buffer.alloc(10),
      words(offset),
      name,
      field,
    );
    body.push(Buffer.concat([Buffer.from("PK\x03\x04"), ...common, name, field, packed]));
    offset += body.at(-1).length;
  }
  const listing = Buffer.concat(directory);
  const end = words(0x06054b50, 0, 0x10001 * body.length, listing.length, offset);
  return Buffer.concat([...body, listing, end, Buffer.alloc(2)]);
}
