// `Dns`, by the origin's resolver.

import { ORIGIN } from '../../../runtime/cluster.ts';
import { type Failure, isFailure } from '../../../runtime/services/failures.ts';
import type { Steps } from '../../../runtime/steps.ts';
import type { Vm } from '../../../runtime/vm.ts';
import type { NativeTable } from '../../members.ts';
import { allocateUtf8 } from '../buffers.ts';
import { addressBytes, addressText, familyOf } from './addresses.ts';
import { SUCCESS } from './calls.ts';

const EntryLayout = { name: 0, aliases: 8, addresses: 16, addressCount: 24 } as const;
const AddressLayout = { bytes: 0, isIpv6: 16, scopeId: 20, end: 24 } as const;
const LookupError = { tryAgain: 1, hostNotFound: 5 } as const;
const IP_VERSIONS = { ipv4: 4, ipv6: 6 } as const;

const errorOf = ({ error }: Failure): number =>
  error === 'EAI_AGAIN' ? LookupError.tryAgain : LookupError.hostNotFound;

function* lookUpHost(vm: Vm, nameAddress: number, managedFamily: number, entry: number): Steps<number> {
  const { memory } = vm;
  const name = memory.utf8(nameAddress);
  const family = familyOf(managedFamily);
  const addresses = yield* vm.services.await('block', ORIGIN, 'lookUpHost', name, family ? IP_VERSIONS[family] : 0);
  if (isFailure(addresses)) return errorOf(addresses);
  const list = vm.native.allocate(addresses.length * AddressLayout.end);
  memory.slice(list, addresses.length * AddressLayout.end).fill(0);
  for (const [index, address] of addresses.entries()) {
    memory.bytes.set(addressBytes(address), list + index * AddressLayout.end + AddressLayout.bytes);
    memory.setWord(list + index * AddressLayout.end + AddressLayout.isIpv6, Number(address.includes(':')));
    memory.setWord(list + index * AddressLayout.end + AddressLayout.scopeId, Number(address.split('%')[1]) || 0);
  }
  memory.setPointer(entry + EntryLayout.name, allocateUtf8(vm, name));
  memory.setPointer(entry + EntryLayout.aliases, 0);
  memory.setPointer(entry + EntryLayout.addresses, list);
  memory.setWord(entry + EntryLayout.addressCount, addresses.length);
  return SUCCESS;
}

function* lookUpAddress(
  vm: Vm,
  address: number,
  size: number,
  _isIpv6: number,
  output: number,
  capacity: number,
): Steps<number> {
  const name = yield* vm.services.await(
    'block',
    ORIGIN,
    'lookUpAddress',
    addressText(yield* vm.readBytes(address, size)),
  );
  if (isFailure(name)) return errorOf(name);
  yield* vm.writeBytes(output, Buffer.from(`${name}\0`).subarray(0, capacity));
  return SUCCESS;
}

export const NAME_NATIVES: NativeTable = {
  SystemNative_GetHostEntryForName: lookUpHost,
  SystemNative_FreeHostEntry: ({ memory, native }, entry: number) => {
    native.free(memory.pointer(entry + EntryLayout.name));
    native.free(memory.pointer(entry + EntryLayout.addresses));
  },
  SystemNative_GetNameInfo: lookUpAddress,
};
