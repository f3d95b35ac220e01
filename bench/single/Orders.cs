// LINQ over records: delegates, iterators, grouping and sorting.
Kernel(5_000);
var clock = System.Diagnostics.Stopwatch.StartNew();
var result = Kernel(400_000);
Console.Error.WriteLine($"kernel_ms {clock.ElapsedMilliseconds}");
Console.WriteLine(result);

static long Kernel(int count)
{
    var random = new Random(9);
    var orders = Enumerable.Range(0, count).Select(id => new Order(id, random.Next(2000), random.Next(1, 500), (Region)random.Next(4))).ToList();
    long hash = 0;
    for (int floor = 0; floor < 400; floor += 25)
    {
        var best = orders.Where(order => order.Cents > floor)
            .GroupBy(order => (order.Customer, order.Region))
            .Select(group => (group.Key.Customer, Total: group.Sum(order => (long)order.Cents)))
            .OrderByDescending(row => row.Total).ThenBy(row => row.Customer)
            .Take(100);
        hash = best.Aggregate(hash, (sum, row) => sum * 31 + row.Customer + row.Total);
    }
    return hash;
}

enum Region { North, East, South, West }

record Order(int Id, int Customer, int Cents, Region Region);
