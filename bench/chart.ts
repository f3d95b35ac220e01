// Draws ratios as horizontal bars, in SVG.

export interface Panel {
  readonly title: string;
  readonly bars: readonly (readonly [name: string, ratio: number])[];
}

const Size = { panel: 440, label: 130, bar: 250, row: 22, top: 36 } as const;

function drawPanel({ title, bars }: Panel, left: number): string[] {
  const scale = Size.bar / Math.max(2, ...bars.map(([, ratio]) => ratio));
  const start = left + Size.label;
  const rows = bars.flatMap(([name, ratio], index) => {
    const y = Size.top + index * Size.row;
    const width = Math.round(ratio * scale);
    return [
      `<text x="${start - 6}" y="${y + 13}" text-anchor="end">${name}</text>`,
      `<rect x="${start}" y="${y}" width="${width}" height="${Size.row - 5}" fill="#4878b0"/>`,
      `<text x="${start + width + 5}" y="${y + 13}">${ratio.toFixed(2)}</text>`,
    ];
  });
  const one = `M${Math.round(start + scale)} ${Size.top - 4}v${bars.length * Size.row + 4}`;
  return [
    `<text x="${left + 10}" y="20" font-weight="bold">${title}</text>`,
    ...rows,
    `<path d="${one}" stroke="#222" stroke-dasharray="3"/>`,
  ];
}

export function drawChart(panels: readonly Panel[]): string {
  const width = panels.length * Size.panel;
  const height = Size.top + Math.max(...panels.map(({ bars }) => bars.length)) * Size.row + 10;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="13">`,
    `<title>${panels.map(({ title }) => title).join('; ')}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...panels.flatMap((panel, index) => drawPanel(panel, index * Size.panel)),
    '</svg>\n',
  ].join('\n');
}
