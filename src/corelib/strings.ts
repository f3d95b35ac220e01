import { convert } from '../ir/import/values.ts';
import { embeddedResources, resourceStrings } from '../metadata/resources.ts';
import { expand, generic } from '../runtime/implementations.ts';
import type { Assembly } from '../types/assembly.ts';
import { always, type MemberTable } from './members.ts';

const messages = new WeakMap<Assembly, Map<string, string>>();

function messagesOf(assembly: Assembly): Map<string, string> {
  return messages.getOrInsertComputed(assembly, () => {
    const files = [...embeddedResources(assembly.metadata)].filter(([name]) => /\.(SR|Strings)\.resources$/.test(name));
    return new Map(files.flatMap(([, file]) => [...resourceStrings(file)]));
  });
}

export const STRING_MEMBERS: MemberTable = {
  'System.String': {
    'FastAllocateString(IntPtr)': expand((builder, [length]) =>
      builder.allocate(builder.system.string, convert(builder.expressionOf(length), 'i64')),
    ),
    'Intern(StringHandleOnStack)': ({ memory, constants }, handle: number) =>
      memory.setPointer(handle, constants.literal(memory.text(memory.pointer(handle)), memory.pointer(handle))),
    'IsInterned(StringHandleOnStack)': function* ({ memory, constants, services }, handle: number) {
      const text = memory.text(memory.pointer(handle));
      for (const node of services.broadcasts.peers())
        if (constants.findLiteral(text) === 0 && (yield* services.ask(node, 'isInternedHere', JSON.stringify(text))))
          constants.literal(text);
      memory.setPointer(handle, constants.findLiteral(text));
    },
  },
  // The framework's own messages. Reading them here spares every program that throws the start-up of `ResourceManager`.
  'System.SR': {
    'GetResourceString(String)': generic(({ assembly }) => (vm, key: number) => {
      const text = messagesOf(assembly).get(vm.memory.text(key));
      return text === undefined ? 0 : vm.constants.literal(text);
    }),
    'UsingResourceKeys()': always(false),
  },
  // Every node must hash a string alike, or a copied dictionary would lose its keys.
  'System.Marvin': { 'GenerateSeed()': (vm) => vm.cluster.seed },
  'System.HashCode': { 'GenerateGlobalSeed()': (vm) => Number(BigInt.asIntN(32, vm.cluster.seed >> 16n)) },
};
