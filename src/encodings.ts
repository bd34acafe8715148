// Reads text in the encodings that editors save.

/** Editors on Windows may save with a byte-order mark, or as UTF-16, whose ASCII has a zero in every other byte. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le'
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be'
  return 'utf-8'
}

/** Throws for bytes that are not text in any of those. */
export const decodeText = (bytes: Buffer): string => new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes)
