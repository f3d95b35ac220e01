// The services that stand for the operating system and the native libraries.

import { createCodecServices } from './codecs.ts';
import { COMPONENT_SERVICES } from './components.ts';
import { createDigestServices } from './digests.ts';
import { Files } from './files.ts';
import { MACHINE_SERVICES } from './machine.ts';
import { createNetworkServices } from './network/services.ts';
import { createCipherServices } from './openssl/ciphers.ts';
import { OPENSSL_SERVICES } from './openssl/services.ts';
import { createPathServices } from './paths.ts';
import type { ProcessState } from './process-state.ts';
import { createSignalServices } from './signals.ts';
import { StandardInput } from './standard-input.ts';

export function createPlatformServices(state: ProcessState) {
  const input = new StandardInput();
  return {
    ...new Files(state, input).services,
    ...input.services,
    ...createPathServices(),
    ...createSignalServices(),
    ...MACHINE_SERVICES,
    ...COMPONENT_SERVICES,
    ...createNetworkServices(),
    ...createCodecServices(),
    ...createDigestServices(),
    ...createCipherServices(),
    ...OPENSSL_SERVICES,
  };
}
