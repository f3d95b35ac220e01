// Reads the text that the IR's printer writes, so that a pass can be tested by what it makes of a few lines.
// A check may end with `of Type`, and a load or store may start with `region@`. The printer leaves both out.

import { constant, int32, loadIn, NULL, operate } from '../../src/ir/expressions.ts';
import { helperCall } from '../../src/ir/helpers.ts';
import { IrFunction } from '../../src/ir/nodes.ts';
import { printFunction } from '../../src/ir/printer.ts';
import { methodNamed } from '../../src/types/lookup.ts';
import { typeNamed } from './shapes.js';

const SLOT_SIZE = 32;
const method = methodNamed(typeNamed('Zoo.Sums'), 'Constant');
const site = { method, offset: 0, caller: undefined };

function splitOperands(text) {
  const operands = [''];
  let depth = 0;
  for (const character of text) {
    depth += '(['.includes(character) - ')]'.includes(character);
    if (character === ',' && depth === 0) operands.push('');
    else operands[operands.length - 1] += character;
  }
  return operands.map((operand) => operand.trim()).filter(Boolean);
}

function parseBy(rules, text) {
  for (const [pattern, build] of rules) {
    const match = pattern.exec(text);
    if (match) return build(...match.slice(1));
  }
  throw new Error(`cannot read the IR "${text}"`);
}

/** A `v` variable is an `i32`. */
export function parseFunction(parameters, text) {
  const code = new IrFunction(method);
  const lines = text.split('\n').flatMap((line) => line.trim() || []);
  const references = new Set(`${parameters} ${text}`.match(/\br\d+/g));
  const numbered = (items, id, add) => {
    while (items.length <= id) add(items.length);
    return items[id];
  };
  const variable = (id) =>
    numbered(code.variables, id, (next) => code.addVariable(references.has(`r${next}`) ? 'ref' : 'i32'));
  const block = (id) => numbered(code.blocks, id, () => code.addBlock(undefined));
  const slot = (id) => numbered(code.slots, id, () => code.addSlot(SLOT_SIZE));

  const expression = (source) => parseBy(expressionRules, source);
  const list = (source = '') => splitOperands(source).map(expression);
  const expressionRules = [
    [/^null$/, () => NULL],
    [/^(-?\d+)$/, (value) => int32(Number(value))],
    [/^(-?\d+):i64$/, (value) => constant('i64', BigInt(value))],
    [/^[rv](\d+)$/, variable],
    [/^&s(\d+)$/, (id) => ({ kind: 'slot', type: 'ref', slot: slot(id), offset: 0 })],
    [
      /^(?:(\w+)@)?(\w+)\[(.*?)(?: \+ (\d+))?\]$/,
      (region = 'any', storage, address, offset = 0) => loadIn(region, storage, expression(address), +offset),
    ],
    [/^([\w.]+)\((.*)\)$/, (operator, operands) => operate(operator, ...list(operands))],
  ];

  const access = (checks, subject, parts) => ({
    kind: 'access',
    offset: 0,
    extent: int32(0),
    subject: subject && typeNamed(subject),
    intent: /form:(\w+)/.exec(checks)?.[1],
    mayBeNull: checks.includes('null'),
    site,
    ...parts,
  });
  const check = (operand) => new RegExp(`^check ((?:null |bounds |form:\\w+ )*)${operand}(?: of (\\S+))?$`);
  const statement = (source) => parseBy(statementRules, source);
  const statementRules = [
    [/^if (.*): (.*)$/, (test, call) => ({ kind: 'guard', conditions: list(test), call: statement(call) })],
    [/^call System\.Object::\$(\w+)\((.*)\)$/, (name, operands) => helperCall(site, name, list(operands))],
    [
      /^(?:(.*) = )?call \*(\w+)\((.*)\)$/,
      (results, target, operands) => ({
        kind: 'call',
        target: { kind: 'pointer', slot: expression(target), mayBeUncompiled: false },
        operands: list(operands),
        results: list(results),
        effect: 'any',
        ending: 'returns',
        site,
      }),
    ],
    [check('(\\w+)'), (checks, base, subject) => access(checks, subject, { place: 'object', base: expression(base) })],
    [
      check('(\\w+)\\[(\\w+)\\]'),
      (checks, base, index, subject) =>
        access(checks, subject, { place: 'element', base: expression(base), extent: expression(index) }),
    ],
    [
      check('\\[(\\S+)\\] size (\\w+)'),
      (checks, base, size, subject) =>
        access(checks, subject, { place: 'pointer', base: expression(base), extent: expression(size) }),
    ],
    [/^(fence|acquire)$/, (word) => ({ kind: 'fence', isFull: word === 'fence', site })],
    [/^initialize (\S+)$/, (name) => ({ kind: 'initialize', type: typeNamed(name), site })],
    [
      /^copy (.*)$/,
      (operands) => {
        const [destination, source, size] = list(operands);
        return { kind: 'copy', destination, source, size };
      },
    ],
    [
      /^(\w+) = allocate (\S+)$/,
      (target, name) => ({ kind: 'allocate', target: expression(target), type: typeNamed(name), site }),
    ],
    [
      /^(\w+) = atomic (\w+) (\w+)\[(\S+)\], (.*)$/,
      (target, operation, storage, address, value) => ({
        kind: 'atomic',
        operation,
        storage,
        address: expression(address),
        value: expression(value),
        comparand: int32(0),
        target: expression(target),
        mayBeShared: false,
        site,
      }),
    ],
    [
      /^([rv]\d+) = (.*)$/,
      (target, value) => ({ kind: 'assign', target: expression(target), value: expression(value) }),
    ],
    [
      /^(.*\]) = (.*)$/,
      (place, value) => {
        const { storage, address, offset, region } = expression(place);
        return { kind: 'store', storage, address, offset, region, value: expression(value) };
      },
    ],
  ];

  let current;
  const lineRules = [
    [
      /^b(\d+):(?: \(exceptions to b(\d+)\))?$/,
      (id, handler) => {
        current = block(id);
        current.handler = handler && block(handler);
      },
    ],
    [
      /^(jump|branch|switch|return|unwind|unreachable)\b(.*)$/,
      (kind, rest) => {
        const { true: targets = [], false: operands = [] } = Object.groupBy(splitOperands(rest), (each) =>
          /^b\d+$/.test(each),
        );
        current.terminator = {
          kind,
          operands: operands.map(expression),
          targets: targets.map((name) => block(name.slice(1))),
        };
        if (kind === 'return') code.results = current.terminator.operands.map(({ type }) => type);
      },
    ],
    [/^(.*)$/, (line) => current.statements.push(statement(line))],
  ];
  code.parameters.push(...list(parameters));
  for (const line of lines) parseBy(lineRules, line);
  return code;
}

export const unindent = (text) => text.trim().replace(/^ +/gm, '');

/** The function's blocks, without its heading. */
export const bodyOf = (code) => unindent(printFunction(code).replace(/^.*\n/, ''));
