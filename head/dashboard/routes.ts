// The dashboard and /metrics. The page is static: it reads the routes of head/run-routes.ts, and draws them.

import { readdirSync, readFileSync } from 'node:fs';
import { stripTypeScriptTypes } from 'node:module';
import { extname, join } from 'node:path';
import type { Route, Routes } from '../routes.ts';
import type { Status } from '../status.ts';
import { metricsRoute } from './metrics.ts';

const PAGE_FOLDER = join(import.meta.dirname, 'page');

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.ts': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** The page shows names from users' programs. With trusted types required, no script can parse text as HTML. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

function fileRoute(name: string): Route {
  let content: string | undefined;
  const read = (): string => {
    const text = readFileSync(join(PAGE_FOLDER, name), 'utf8');
    return extname(name) === '.ts' ? stripTypeScriptTypes(text) : text;
  };
  return (_, response) => {
    content ??= read();
    response.writeHead(200, { 'content-type': CONTENT_TYPES[extname(name)], 'content-security-policy': POLICY });
    response.end(content);
  };
}

export function dashboardRoutes(status: () => Status): Routes {
  const files = readdirSync(PAGE_FOLDER).filter((name) => extname(name) in CONTENT_TYPES);
  return {
    ...Object.fromEntries(files.map((name) => [name === 'index.html' ? '/' : `/dashboard/${name}`, fileRoute(name)])),
    '/metrics': metricsRoute(status),
  };
}
