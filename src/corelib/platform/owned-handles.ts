// A handle to something that lives on one node. It names that node, so any other can call it there.

import { MAX_NODES } from '../../runtime/threads.ts';

export const ownedHandle = (node: number, id: number): number => id * MAX_NODES + node;
export const ownerOf = (handle: number): number => handle % MAX_NODES;
export const idOf = (handle: number): number => Math.floor(handle / MAX_NODES);
