// MaxDegreeOfParallelism counts the workers of all nodes. Loops nest, and carry their caller's context.
// forced: work.filter(each => each.isLoop && each.countByNode.slice(1).some(count => count > 0)).length >= 3
foreach (int limit in new[] { 1, 2 })
{
    int inside = 0, most = 0, done = 0;
    var gate = new object();
    Parallel.For(0, 40, new ParallelOptions { MaxDegreeOfParallelism = limit }, _ =>
    {
        lock (gate) most = Math.Max(most, ++inside);
        Thread.Sleep(3);
        lock (gate) { inside--; done++; }
    });
    Console.WriteLine($"{done} within {limit}: {most <= limit}");
}

var order = new List<int>();
Parallel.For(0, 200, new ParallelOptions { MaxDegreeOfParallelism = 1 }, order.Add);
Console.WriteLine($"one worker keeps the order: {order.SequenceEqual(Enumerable.Range(0, 200))}");

var cells = new int[12, 12, 12];
Parallel.For(0, 12, x => Parallel.For(0, 12, y => Parallel.For(0, 12, z => cells[x, y, z] += x * 144 + y * 12 + z)));
Console.WriteLine($"nested: {cells.Cast<int>().SequenceEqual(Enumerable.Range(0, 1728))}");

var ambient = new AsyncLocal<string> { Value = "caller" };
var seen = new string[100];
Parallel.For(0, seen.Length, i => seen[i] = ambient.Value + (Task.CurrentId is null ? " outside a task" : ""));
Console.WriteLine(string.Join(", ", seen.Distinct()));

var exclusive = new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler;
int unguarded = 0;
Parallel.For(0, 500, new ParallelOptions { TaskScheduler = exclusive }, _ => unguarded++);
Console.WriteLine($"a scheduler of its own: {unguarded}");
