// Conversions between bytes and text. A kernel's text is bytes, and need not be UTF-8. A "byte string" is a JavaScript
// string with one character for each byte, so that such text can be sliced and matched without loss.

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export const encodeText = (text: string): Uint8Array => encoder.encode(text);

export function decodeText(bytes: Uint8Array, start = 0, end = bytes.length): string {
  // Short ASCII, as task names are, is built faster here than TextDecoder can be called.
  if (end - start <= 12) {
    let text = '';
    let at = start;
    while (at < end && bytes[at]! < 0x80) text += String.fromCharCode(bytes[at++]!);
    if (at === end) return text;
  }
  return decoder.decode(bytes.subarray(start, end));
}

/** One well-formed UTF-8 character that is not ASCII, or else a byte that needs escaping. */
const CHARACTER_OR_STRAY =
  /[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f])[\x80-\xbf]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf]{2}|([\\\x80-\xff])/g;

/** Text from which the bytes can be rebuilt: one that is not part of a character is `\xe6`, and a backslash is `\\`. */
export function decodeExactly(bytes: Uint8Array, start = 0, end = bytes.length): string {
  const escape = (text: string, stray?: string) =>
    !stray ? text : stray === '\\' ? '\\\\' : `\\x${stray.charCodeAt(0).toString(16)}`;
  return decodeText(bytesOf(byteStringOf(bytes.subarray(start, end)).replace(CHARACTER_OR_STRAY, escape)));
}

/** Where the C string at `start` ends: at its NUL, or at `limit`. */
export function stringEnd(bytes: Uint8Array, start: number, limit: number): number {
  let end = start;
  while (end < limit && bytes[end] !== 0) end++;
  return end;
}

export function decodeCString(bytes: Uint8Array, start = 0, limit = bytes.length): string {
  return decodeText(bytes, start, stringEnd(bytes, start, limit));
}

export function byteStringOf(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192)
    text += String.fromCharCode.apply(null, bytes.subarray(at, at + 8192) as never);
  return text;
}

export function toByteString(text: string): string {
  return /[\u0080-\uffff]/.test(text) ? byteStringOf(encodeText(text)) : text;
}

export function bytesOf(byteString: string): Uint8Array {
  const bytes = new Uint8Array(byteString.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = byteString.charCodeAt(i);
  return bytes;
}

/** The same memory as plain bytes; also of a Buffer, whose `slice` would not copy. */
export function bytesOfArray({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function areEqual(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  if (a.buffer === b.buffer && a.byteOffset === b.byteOffset) return true;
  const [left, right] = [viewOf(a), viewOf(b)];
  let at = 0;
  while (at + 4 <= a.length && left.getInt32(at, true) === right.getInt32(at, true)) at += 4;
  while (at < a.length && a[at] === b[at]) at++;
  return at === a.length;
}

export function startsWithBytes(bytes: Uint8Array, byteString: string, at = 0): boolean {
  for (let i = 0; i < byteString.length; i++) if (bytes[at + i] !== byteString.charCodeAt(i)) return false;
  return true;
}

export function utf16Encoding(bytes: Uint8Array): string | undefined {
  if (bytes.length < 4) return undefined;
  if (startsWithBytes(bytes, '\xff\xfe') || (bytes[0] && !bytes[1] && bytes[2] && !bytes[3])) return 'utf-16le';
  if (startsWithBytes(bytes, '\xfe\xff') || (!bytes[0] && bytes[1] && !bytes[2] && bytes[3])) return 'utf-16be';
  return undefined;
}

export const withCrsAsNewlines = (bytes: Uint8Array): Uint8Array =>
  bytes.includes(13) ? bytes.map((byte) => (byte === 13 ? 10 : byte)) : bytes;

/** In a file with no newline at all, carriage returns end the lines. */
function withNewlines(bytes: Uint8Array): Uint8Array {
  return bytes.includes(10) ? bytes : withCrsAsNewlines(bytes);
}

/** A text file as UTF-8 with no byte-order mark, however it was saved. Plain files are not copied. */
export function savedBytes(input: string | Uint8Array): Uint8Array {
  const bytes = typeof input === 'string' ? encodeText(input) : input;
  const encoding = utf16Encoding(bytes);
  if (encoding) return withNewlines(encodeText(new TextDecoder(encoding).decode(bytes)));
  return withNewlines(startsWithBytes(bytes, '\xef\xbb\xbf') ? bytes.subarray(3) : bytes);
}

/** The same as a string, with every kind of line end (`adb shell` can leave two CRs) made a newline. */
export function savedText(input: string | Uint8Array): string {
  const text = typeof input === 'string' ? input.replace(/^\ufeff/, '') : decodeText(savedBytes(input));
  return text.includes('\r') ? text.replace(/\r{1,2}\n?/g, '\n') : text;
}

/** For the WebAssembly that the build embeds. Node's Buffer is many times as fast as the portable way. */
export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const { Buffer } = globalThis as { Buffer?: { from(text: string, encoding: 'base64'): Uint8Array<ArrayBuffer> } };
  return Buffer ? Buffer.from(text, 'base64') : (bytesOf(atob(text)) as Uint8Array<ArrayBuffer>);
}
