// Numbers as people read them.

import type { LoopProgress } from '../../../src/protocol/inspection.ts';

type LoopFigure = 'share' | 'counts' | 'rate' | 'left';

const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

export const count = (value: number): string => value.toLocaleString('en');

export const counted = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

export const percent = (share: number): string => `${Math.round(100 * share)}%`;

export function bytes(value: number): string {
  const rounded = Number(value.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), BYTE_UNITS.length - 1);
  return `${Number((rounded / 1000 ** power).toPrecision(3))} ${BYTE_UNITS[power]}`;
}

export function duration(ms: number): string {
  if (ms < 999.5) return `${Math.round(Math.max(ms, 0))} ms`;
  if (ms < 9950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  const [minutes, hours, days] = [60, 3600, 86_400].map((unit) => Math.floor(seconds / unit));
  if (days > 0) return `${days} d ${hours % 24} h`;
  if (hours > 0) return `${hours} h ${minutes % 60} min`;
  return minutes > 0 ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}

/** In the reader's zone, with the date unless it is today. */
export function moment(ms: number, nowMs: number): string {
  const date = new Date(ms);
  const isToday = date.toDateString() === new Date(nowMs).toDateString();
  return date.toLocaleString(undefined, { dateStyle: isToday ? undefined : 'medium', timeStyle: 'medium' });
}

/** A share is rounded down, so that a loop which has not ended is never at 100%. */
export function loopFigures({ done, total, rate, remainingMs }: LoopProgress): Record<LoopFigure, string> {
  const [perUnit, unit] = rate >= 1 ? [rate, 's'] : rate >= 1 / 60 ? [60 * rate, 'min'] : [3600 * rate, 'h'];
  return {
    share: `${Math.floor((100 * done) / total)}%`,
    counts: `${count(done)} of ${count(total)}`,
    rate: rate > 0 ? `${count(Number(perUnit.toPrecision(3)))}/${unit}` : '',
    left: remainingMs === undefined ? '' : `${duration(Math.max(remainingMs, 1000))} left`,
  };
}
