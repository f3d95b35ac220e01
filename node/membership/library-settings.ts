// The library's statics whose setters run on every node (see src/rewrite/stubs.ts). A node that was not there yet
// copies them.

import type { Steps } from '../../src/runtime/steps.ts';
import type { Vm } from '../../src/runtime/vm.ts';
import { fieldNamed } from '../../src/types/binding.ts';
import { offsetOf } from '../../src/types/layout.ts';
import type { Answer, Procedures } from '../procedures.ts';

const SETTINGS = [
  ['System.Globalization.CultureInfo', 's_DefaultThreadCurrentCulture'],
  ['System.Globalization.CultureInfo', 's_DefaultThreadCurrentUICulture'],
] as const;

export class LibrarySettings {
  private readonly vm: Vm;
  private readonly procedures: Procedures;

  constructor(vm: Vm, procedures: Procedures) {
    this.vm = vm;
    this.procedures = procedures;
    procedures.define(
      'settings',
      (): Answer => ({
        write: (packer) => this.addresses().map((address) => packer.reference(vm.memory.word(address))),
      }),
    );
  }

  copyFrom(node: number): Steps {
    const { memory } = this.vm;
    return this.procedures.call(
      node,
      'settings',
      () => undefined,
      (rows: number[], unpacker) => {
        // A setter that has run here meanwhile is at least as new.
        for (const [index, address] of this.addresses().entries())
          if (memory.word(address) === 0) memory.setPointer(address, unpacker.reference(rows[index]));
      },
    );
  }

  private addresses(): number[] {
    const { system, constants } = this.vm;
    return SETTINGS.map(([owner, name]) => {
      const field = fieldNamed(system.core(owner), name);
      return constants.statics(field.holder) + offsetOf(field);
    });
  }
}
