// Socket addresses, laid out as on Linux. The library treats them as opaque, and calls here to read and write them.

import { isIPv4 } from 'node:net';
import { type Endpoint, type Family, NO_PORT } from '../../../runtime/services/network/socket.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { bytesOf, writeInt32 } from '../buffers.ts';
import { SUCCESS } from './calls.ts';

const Layout = { family: 0, port: 2, ipv4: 4, ipv6: 8, scope: 24, path: 2 } as const;
const Size = { ipv4: 16, ipv6: 28, unix: 110, largest: 128 } as const;
const IPV4_BYTES = 4;
const IPV6_BYTES = 16;

/** `AddressFamily` has other numbers than Linux for IPv6. */
const LINUX_FAMILIES = { unix: 1, ipv4: 2, ipv6: 10 } as const;
export const MANAGED_FAMILIES = { unix: 1, ipv4: 2, ipv6: 23 } as const;

export const familyOf = (managed: number): Exclude<Family, 'unix'> | undefined =>
  (['ipv4', 'ipv6'] as const).find((family) => MANAGED_FAMILIES[family] === managed);

export function addressBytes(address: string): Buffer {
  if (isIPv4(address)) return Buffer.from(address.split('.').map(Number));
  const groupBytes = (group: string): Buffer =>
    isIPv4(group) ? addressBytes(group) : Buffer.from(group.padStart(4, '0'), 'hex');
  const [head, tail = Buffer.alloc(0)] = address
    .split('%')[0]
    .split('::')
    .map((half) => Buffer.concat(half.split(':').filter(Boolean).map(groupBytes)));
  return Buffer.concat([head, Buffer.alloc(IPV6_BYTES - head.length - tail.length), tail]);
}

export const addressText = (bytes: Buffer): string =>
  bytes.length === IPV4_BYTES ? bytes.join('.') : bytes.toString('hex').replace(/(....)(?=.)/g, '$1:');

export function* readEndpoint(vm: Vm, address: number, size: number): Steps<Endpoint> {
  const bytes = yield* vm.readBytes(address, size);
  if (bytes.readUInt16LE(Layout.family) === LINUX_FAMILIES.unix) {
    const path = bytes.toString('utf8', Layout.path);
    return { address: path.startsWith('\0') ? path : path.split('\0')[0], port: NO_PORT };
  }
  const isIpv4 = bytes.readUInt16LE(Layout.family) === LINUX_FAMILIES.ipv4;
  const host = isIpv4
    ? bytes.subarray(Layout.ipv4, Layout.ipv4 + IPV4_BYTES)
    : bytes.subarray(Layout.ipv6, Layout.scope);
  return { address: addressText(host), port: bytes.readUInt16BE(Layout.port) };
}

function endpointBytes({ address, port }: Endpoint): Buffer {
  if (port === NO_PORT) {
    const path = address === '' || address.startsWith('\0') ? address : `${address}\0`;
    return Buffer.concat([bytesOf(Uint16Array.of(LINUX_FAMILIES.unix)), Buffer.from(path)]);
  }
  const family = isIPv4(address) ? 'ipv4' : 'ipv6';
  const bytes = Buffer.alloc(Size[family]);
  bytes.writeUInt16LE(LINUX_FAMILIES[family], Layout.family);
  bytes.writeUInt16BE(port, Layout.port);
  bytes.set(addressBytes(address), Layout[family]);
  return bytes;
}

/** `size` points to the room that there is, and is set to the size of the address. */
export function* writeEndpoint(vm: Vm, output: number, size: number, endpoint: Endpoint | undefined): Steps {
  if (!endpoint || output === 0) return yield* writeInt32(vm, size, 0);
  const bytes = endpointBytes(endpoint);
  yield* vm.writeBytes(output, bytes.subarray(0, vm.memory.word(size)));
  yield* writeInt32(vm, size, bytes.length);
}

function* copy(vm: Vm, from: number, to: number, size: number): Steps<number> {
  return yield* store(vm, to, yield* vm.readBytes(from, size));
}

function* store(vm: Vm, to: number, bytes: Uint8Array): Steps<number> {
  yield* vm.writeBytes(to, bytes);
  return SUCCESS;
}

export const ADDRESS_NATIVES: NativeTable = {
  SystemNative_GetMaximumAddressSize: () => Size.largest,
  SystemNative_GetSocketAddressSizes: function* (vm, ...outputs: number[]) {
    for (const [index, size] of Object.values(Size).entries()) yield* writeInt32(vm, outputs[index], size);
    return SUCCESS;
  },
  SystemNative_GetDomainSocketSizes: function* (vm, ...outputs: number[]) {
    for (const [index, size] of [Layout.path, Size.unix - Layout.path, Size.unix].entries())
      yield* writeInt32(vm, outputs[index], size);
  },
  SystemNative_GetAddressFamily: function* (vm, address: number, _size: number, output: number) {
    const family = (yield* vm.readBytes(address, 2)).readUInt16LE();
    yield* writeInt32(vm, output, family === LINUX_FAMILIES.ipv6 ? MANAGED_FAMILIES.ipv6 : family);
    return SUCCESS;
  },
  SystemNative_SetAddressFamily: (vm, address: number, _size: number, family: number) =>
    store(vm, address, bytesOf(Uint16Array.of(family === MANAGED_FAMILIES.ipv6 ? LINUX_FAMILIES.ipv6 : family))),
  SystemNative_GetPort: function* (vm, address: number, _size: number, output: number) {
    return yield* store(vm, output, (yield* vm.readBytes(address + Layout.port, 2)).reverse());
  },
  SystemNative_SetPort: (vm, address: number, _size: number, port: number) =>
    store(vm, address + Layout.port, Uint8Array.of(port >> 8, port)),
  SystemNative_GetIPv4Address: (vm, address: number, _size: number, output: number) =>
    copy(vm, address + Layout.ipv4, output, IPV4_BYTES),
  SystemNative_SetIPv4Address: function* (vm, address: number, _size: number, host: number) {
    yield* store(vm, address, bytesOf(Uint16Array.of(LINUX_FAMILIES.ipv4)));
    return yield* store(vm, address + Layout.ipv4, bytesOf(Uint32Array.of(host)));
  },
  SystemNative_GetIPv6Address: function* (
    vm,
    address: number,
    _size: number,
    output: number,
    _outputSize: number,
    scope: number,
  ) {
    yield* copy(vm, address + Layout.ipv6, output, IPV6_BYTES);
    return yield* copy(vm, address + Layout.scope, scope, 4);
  },
  SystemNative_SetIPv6Address: function* (
    vm,
    address: number,
    _size: number,
    host: number,
    _hostSize: number,
    scope: number,
  ) {
    yield* store(vm, address, bytesOf(Uint16Array.of(LINUX_FAMILIES.ipv6)));
    yield* copy(vm, host, address + Layout.ipv6, IPV6_BYTES);
    return yield* store(vm, address + Layout.scope, bytesOf(Uint32Array.of(scope)));
  },
};
