/** What a JPEG's segments say that the decoder ignores. */
import { ByteReader } from "./byte_reader.ts";

const EXIF = 0xe1, ADOBE = 0xee, SCAN = 0xda, END = 0xd9, ORIENTATION_TAG = 0x112;

export interface JpegNotes {
  /** Exif's, from 1 to 8. A phone stores its sensor's rows, and says here which way was up. */
  orientation: number;
  /** False if its channels are colours, and not brightness and chroma. */
  colorTransform?: boolean;
  scans: number;
}

/** Editors often leave Exif broken, and then it says nothing. */
function orientationIn(tiff: Uint8Array): number {
  const file = new ByteReader(tiff, "Exif"), fits = (size: number) => file.at + size <= tiff.length;
  file.littleEndian = file.accept("II");
  file.at = 4;
  if (fits(4)) file.at = file.integer(4);
  for (let count = fits(2) ? file.integer(2) : 0; count > 0 && fits(12); count--) {
    const [tag, , value] = [2, 6, 2, 2].map((size) => file.integer(size));
    if (tag === ORIENTATION_TAG && value >= 1 && value <= 8) return value;
  }
  return 1;
}

/** It stops at the image's end, since phones append depth maps and video. */
export function jpegNotes(bytes: Uint8Array): JpegNotes {
  const notes: JpegNotes = { orientation: 1, scans: 0 };
  for (let at = 2; (at = bytes.indexOf(0xff, at) + 1) > 0 && bytes[at] !== END;) {
    const marker = bytes[at];
    // Padding, restarts and escaped bytes have no length.
    if (marker < 0xc0 || marker === 0xff || marker >> 3 === 0xd0 >> 3) continue;
    const body = bytes.subarray(at + 3, at += 1 + (bytes[at + 1] << 8 | bytes[at + 2])),
      segment = new ByteReader(body, "JPEG");
    if (marker === SCAN) notes.scans++;
    if (marker === EXIF && segment.accept("Exif\0\0")) {
      notes.orientation = orientationIn(body.subarray(segment.at));
    }
    if (marker === ADOBE && segment.accept("Adobe")) notes.colorTransform = body[11] !== 0;
  }
  return notes;
}
