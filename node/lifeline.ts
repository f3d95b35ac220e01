import { Socket } from 'node:net';

const LIFELINE_DESCRIPTOR = 3;

/** Calls back when the process that started this one has gone, however it died. */
export function watchParent(onGone: () => void): void {
  new Socket({ fd: LIFELINE_DESCRIPTOR, readable: true, writable: false })
    .on('error', onGone)
    .on('close', onGone)
    .resume()
    .unref();
}
