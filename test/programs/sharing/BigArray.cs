// Threads update their own parts of a 192 MB array, by index and by span. Only those parts travel, out and back.
// nodes: 3
// report: nodes.every(n => n.id === 0 || n.threadsRun > 0)
// report: sum('bytesSent') < 420e6
const int Parts = 6, PartLength = 4_000_000;
var data = new long[Parts * PartLength];
for (int i = 0; i < data.Length; i++) data[i] = unchecked(i * -7046029254386353131L);

var threads = Enumerable.Range(0, Parts).Select(part => new Thread(() =>
{
    if (part % 2 == 0)
        for (int i = part * PartLength; i < (part + 1) * PartLength; i++) data[i] = ~data[i];
    else
        data.AsSpan(part * PartLength, PartLength).Sort();
})).ToList();
threads.ForEach(thread => thread.Start());
threads.ForEach(thread => thread.Join());
Console.WriteLine(data.Aggregate(0L, (hash, value) => unchecked(hash * 31 + value)));
