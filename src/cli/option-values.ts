// Reads the values of options. Each parser throws what commander prints for a wrong one.

import { isIPv6 } from 'node:net';
import { InvalidArgumentError } from 'commander';
import type { Address, PortRange } from '../protocol/addresses.ts';

const MAX_PORT = 0xffff;
const Labels = { count: 64, nameLength: 256, valueLength: 1024 } as const;

function refuse(form: string): never {
  throw new InvalidArgumentError(`It must be ${form}.`);
}

export const wholeNumber =
  (least: number, most: number) =>
  (text: string): number =>
    /^\d+$/.test(text) && Number(text) >= least && Number(text) <= most
      ? Number(text)
      : refuse(`a whole number from ${least} to ${most}`);

export const decimal =
  (least: number, most: number) =>
  (text: string): number =>
    /^\d*\.?\d+$/.test(text) && Number(text) >= least && Number(text) <= most
      ? Number(text)
      : refuse(`a number from ${least} to ${most}`);

/** Bytes, or with `K`, `M` or `G` so many times a power of 1024. */
export const byteSize =
  (least: number, most: number) =>
  (text: string): number => {
    const [, amount, unit] = /^(\d*\.?\d+)(?:([KMG])(?:i?B)?)?$/i.exec(text) ?? [];
    const bytes = Math.floor(Number(amount) * 1024 ** ' KMG'.indexOf(unit?.toUpperCase() ?? ' '));
    return bytes >= least && bytes <= most ? bytes : refuse(`a size from ${least / 2 ** 20}M to ${most / 2 ** 30}G`);
  };

export function parseHost(text: string): string {
  const host = text.replace(/^\[(.*)\]$/, '$1');
  return isIPv6(host) || /^[\w.-]{1,255}$/.test(host) ? host : refuse('a host name or an IP address');
}

/** `HOST:PORT`, or either alone. */
export const addressOr =
  (usual: Address) =>
  (text: string): Address => {
    const [, host, port] = (isIPv6(text) ? undefined : /^(?:(.*):)?(\d+)$/.exec(text)) ?? [text, text];
    if (Number(port) > MAX_PORT) refuse(`HOST:PORT, with a port up to ${MAX_PORT}`);
    return { host: host ? parseHost(host) : usual.host, port: port === undefined ? usual.port : Number(port) };
  };

export function parsePortRange(text: string): PortRange {
  const [first, last] = (/^(\d+)-(\d+)$/.exec(text) ?? []).slice(1).map(Number);
  return first >= 1 && first <= last && last <= MAX_PORT ? { first, last } : refuse('a range such as 7710-7799');
}

export function addLabel(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? refuse('KEY=VALUE');
  if (
    name.length > Labels.nameLength ||
    value.length > Labels.valueLength ||
    Object.keys(earlier).length >= Labels.count
  )
    refuse(
      `one of at most ${Labels.count}, with a key of up to ${Labels.nameLength} characters and a value of up to ${Labels.valueLength}`,
    );
  return { ...earlier, [name]: value };
}

export const parseName = (text: string): string =>
  text.length >= 1 && text.length <= Labels.nameLength ? text : refuse(`from 1 to ${Labels.nameLength} characters`);

export const withScheme = (url: string): string => (url.includes('://') ? url.replace(/^http/, 'ws') : `ws://${url}`);

/** An empty one, as from a variable that is set to nothing, is no head. */
export function parseHeadUrl(text: string): string {
  if (text === '') return text;
  const url = URL.parse(withScheme(text));
  if (!url || !/^wss?:$/.test(url.protocol) || url.username || url.password || url.search)
    refuse('a URL such as ws://host:7700 or wss://host:7700');
  return `${url.origin}${url.pathname}`.replace(/\/+$/, '');
}
