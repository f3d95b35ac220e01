// Messages as bytes: MessagePack, with objects as maps.

import { Packr, RESERVE_START_SPACE } from 'msgpackr';

const packr = new Packr({ useRecords: false, mapsAsObjects: true, structuredClone: false });

/** The first `headerBytes` of the result are the caller's to fill. */
export const encode = (message: unknown, headerBytes = 0): Buffer =>
  packr.pack(message, RESERVE_START_SPACE | headerBytes);

/** Throws if the bytes are not one whole message. */
export const decode = (bytes: Buffer, headerBytes = 0): unknown =>
  packr.unpack(bytes, { start: headerBytes, end: bytes.length });
