// Each thread locks and changes one of Main's objects a million times. The object must move to its user.
// nodes: 3
// report: sum('migratedIn') > 0
// report: sum('messagesSent') < 10000
var meters = Enumerable.Range(0, 3).Select(_ => new Meter()).ToArray();
for (int shift = 0; shift < 2; shift++)
{
    var threads = Enumerable.Range(0, 3).Select(worker => (Meter: meters[(worker + shift) % 3], Step: worker + 1))
        .Select(job => new Thread(() => { for (int i = 0; i < 1_000_000; i++) job.Meter.Add(job.Step); })).ToList();
    threads.ForEach(thread => thread.Start());
    threads.ForEach(thread => thread.Join());
    Console.WriteLine(string.Join(' ', meters.Select(meter => meter.Total)));
}

class Meter
{
    readonly object gate = new();
    readonly long[] buckets = new long[4];

    public long Total => buckets.Sum();

    public void Add(int amount)
    {
        lock (gate) buckets[amount] += amount;
    }
}
