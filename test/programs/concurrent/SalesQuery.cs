// PLINQ grouping and joining, Parallel.ForEach with local state, and Parallel.ForEachAsync.
using System.Collections.Concurrent;

var random = new Random(11);
var sales = Enumerable.Range(0, 4000).Select(id => new Sale(id, (Region)random.Next(4), random.Next(10_000) / 100m, new DateOnly(2024, 1, 1).AddDays(id % 366))).ToList();
var managers = new[] { (Region.North, "Ada"), (Region.South, "Bo"), (Region.West, "Cy") };

var totals = sales.AsParallel().GroupBy(sale => new { sale.Region, Half = sale.Day.Month / 7 })
    .Join(managers.AsParallel(), group => group.Key.Region, manager => manager.Item1, (group, manager) => $"{manager.Item2} {group.Key} {group.Sum(sale => sale.Amount)}")
    .OrderBy(line => line, StringComparer.Ordinal);
foreach (string line in totals) Console.WriteLine(line);
Console.WriteLine(string.Join(' ', sales.AsParallel().AsOrdered().Where(sale => sale.Amount > 99.5m).Select(sale => sale.Id).Take(6)));

var histogram = new int[10];
Parallel.ForEach(Partitioner.Create(0, sales.Count, 250), () => new int[10], (range, _, own) =>
{
    for (int index = range.Item1; index < range.Item2; index++) own[(int)sales[index].Amount / 10]++;
    return own;
}, own => { for (int bin = 0; bin < 10; bin++) Interlocked.Add(ref histogram[bin], own[bin]); });
Console.WriteLine(string.Join(' ', histogram));

var best = new ConcurrentDictionary<Region, decimal>();
await Parallel.ForEachAsync(sales.Chunk(400), async (chunk, _) =>
{
    await Task.Yield();
    Sale top = chunk.MaxBy(sale => sale.Amount);
    best.AddOrUpdate(top.Region, top.Amount, (_, old) => Math.Max(old, top.Amount));
});
Console.WriteLine(string.Join(' ', best.OrderBy(pair => pair.Key)));
Console.WriteLine(Parallel.For(0, sales.Count, (index, state) => { if (sales[index].Amount < 0.1m) state.Break(); }).LowestBreakIteration);

enum Region { North, South, East, West }
record Sale(int Id, Region Region, decimal Amount, DateOnly Day);
