// Each node becomes the home of the rows that it writes, so that only the borders travel. The grids are 16 MB.
// nodes: 2
// flags: --partitioner partitioners/spread-tasks.mjs
// report: work[0].countByNode[1] > 5000 && nodes[1].migratedIn > 100 && sum('bytesSent') < 150e6
const int Side = 1024, Steps = 60;
var (from, to) = (new double[Side * Side], new double[Side * Side]);
for (int i = 0; i < from.Length; i++) from[i] = i * 31 % 97;
for (int step = 0; step < Steps; step++)
{
    var (source, target) = (from, to);
    Parallel.For(1, Side - 1, row =>
    {
        for (int at = row * Side + 1; at < (row + 1) * Side - 1; at++)
            target[at] = (source[at - 1] + source[at + 1] + source[at - Side] + source[at + Side]) / 4 + 1;
    });
    (from, to) = (to, from);
}
Console.WriteLine(from.Sum());
