import { Field, Method } from '../types/members.ts';
import { methodName, typeName } from '../types/names.ts';
import type { Access, Block, Call, Expression, IrFunction, Link, Statement } from './nodes.ts';

const list = (expressions: readonly Expression[]): string => expressions.map(printExpression).join(', ');
const at = (address: Expression, offset: number): string =>
  `[${printExpression(address)}${offset ? ` + ${offset}` : ''}]`;

function printLink({ to, subject }: Link): string {
  if (typeof subject === 'string') return JSON.stringify(subject);
  if (subject instanceof Field) return `${to}(${typeName(subject.owner)}::${subject.name})`;
  return `${to}(${subject instanceof Method ? methodName(subject) : typeName(subject)})`;
}

export function printExpression(expression: Expression): string {
  switch (expression.kind) {
    case 'constant':
      if (expression.type === 'ref' && expression.value === 0) return 'null';
      return expression.type === 'i32' ? `${expression.value}` : `${expression.value}:${expression.type}`;
    case 'variable':
      return `${expression.type === 'ref' ? 'r' : 'v'}${expression.id}`;
    case 'link':
      return printLink(expression.link);
    case 'slot':
      return `&s${expression.slot.id}${expression.offset ? `+${expression.offset}` : ''}`;
    case 'load':
      return `${expression.storage}${at(expression.address, expression.offset)}`;
    case 'operation':
      return `${expression.operator}${expression.lanes ? `<${expression.lanes}>` : ''}(${list(expression.operands)})`;
  }
}

function printCall({ target, results, operands, ending }: Call): string {
  const callee =
    target.kind === 'method'
      ? methodName(target.method)
      : target.kind === 'pure'
        ? target.pure.name
        : `*${printExpression(target.slot)}`;
  return `${results.length > 0 ? `${list(results)} = ` : ''}${ending === 'tail' ? 'tail ' : ''}call ${callee}(${list(operands)})`;
}

function printAccess({ place, base, extent, offset, intent, mayBeNull }: Access): string {
  const checks = [mayBeNull && 'null', place === 'element' && 'bounds', intent && `form:${intent}`]
    .filter(Boolean)
    .join(' ');
  if (place === 'object') return `check ${checks} ${printExpression(base)}`;
  if (place === 'element') return `check ${checks} ${printExpression(base)}[${printExpression(extent)}]`;
  return `check ${checks} ${at(base, offset)} size ${printExpression(extent)}`;
}

export function printStatement(statement: Statement): string {
  switch (statement.kind) {
    case 'assign':
      return `${printExpression(statement.target)} = ${printExpression(statement.value)}`;
    case 'store':
      return `${statement.storage}${at(statement.address, statement.offset)} = ${printExpression(statement.value)}`;
    case 'copy':
      return `copy ${list([statement.destination, statement.source, statement.size])}`;
    case 'fill':
      return `fill ${list([statement.destination, statement.value, statement.size])}`;
    case 'keepAlive':
      return `keepAlive ${printExpression(statement.value)}`;
    case 'stackAllocate':
      return `${printExpression(statement.target)} = stackAllocate ${printExpression(statement.size)}`;
    case 'initialize':
      return `initialize ${typeName(statement.type)}`;
    case 'fence':
      return statement.isFull ? 'fence' : 'acquire';
    case 'call':
      return printCall(statement);
    case 'guard':
      return `if ${statement.conditions.map(printExpression).join(' && ')}: ${printCall(statement.call)}`;
    case 'access':
      return printAccess(statement);
    case 'atomic': {
      const { target, operation, storage, address, value, comparand, mayBeShared } = statement;
      const operands = list(operation === 'compareExchange' ? [value, comparand] : [value]);
      return `${printExpression(target)} = ${mayBeShared ? 'shared ' : ''}atomic ${operation} ${storage}${at(address, 0)}, ${operands}`;
    }
    case 'allocate': {
      const length = statement.length ? ` length ${printExpression(statement.length)}` : '';
      return `${printExpression(statement.target)} = allocate ${typeName(statement.type)}${length}`;
    }
  }
}

function printBlock({ id, handler, statements, terminator }: Block): string[] {
  const ending = [...terminator.operands.map(printExpression), ...terminator.targets.map((target) => `b${target.id}`)];
  return [
    `b${id}:${handler ? ` (exceptions to b${handler.id})` : ''}`,
    ...statements.map((statement) => `  ${printStatement(statement)}`),
    `  ${terminator.kind} ${ending.join(', ')}`.trimEnd(),
  ];
}

export function printFunction(code: IrFunction): string {
  const parameters = code.parameters.map((parameter) => `${printExpression(parameter)}: ${parameter.type}`);
  const results = code.results.length > 0 ? ` -> ${code.results.join(', ')}` : '';
  return [`${methodName(code.method)}(${parameters.join(', ')})${results}`, ...code.blocks.flatMap(printBlock)].join(
    '\n',
  );
}
