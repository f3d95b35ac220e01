// Async stages over channels, PLINQ, ambient context, cancellation and one log file, all across nodes.
// nodes: 3
// report: nodes.every(n => n.id === 0 || n.tasksRun > 0)
using System.Threading.Channels;

var tenant = new AsyncLocal<string> { Value = "blue" };
string path = Path.GetTempFileName();
var log = TextWriter.Synchronized(new StreamWriter(path));
var inbox = Channel.CreateBounded<int>(4);
var workers = Enumerable.Range(0, 4).Select(_ => Task.Run(async () =>
{
    long steps = 0;
    await foreach (int block in inbox.Reader.ReadAllAsync())
    {
        long found = Steps(block);
        await Task.Delay(1);
        log.WriteLine($"{block:D2} {tenant.Value} {found}");
        steps += found;
    }
    return steps;
})).ToArray();
for (int block = 0; block < 24; block++) await inbox.Writer.WriteAsync(block);
inbox.Writer.Complete();
Console.WriteLine($"channels {(await Task.WhenAll(workers)).Sum()}");
log.Dispose();
string[] lines = [.. File.ReadLines(path).Order(StringComparer.Ordinal)];
File.Delete(path);
Console.WriteLine($"{lines.Length} lines, from '{lines[0]}' to '{lines[^1]}'");

Console.WriteLine($"PLINQ {string.Join(' ', Enumerable.Range(0, 12).AsParallel().AsOrdered().Select(Steps).Select(steps => steps % 1000))}");

using var stop = new CancellationTokenSource(300);
try
{
    Parallel.For(0, 4, new ParallelOptions { CancellationToken = stop.Token }, _ => { while (true) { Steps(0); stop.Token.ThrowIfCancellationRequested(); } });
}
catch (OperationCanceledException error)
{
    Console.WriteLine($"cancelled by our token: {error.CancellationToken == stop.Token}");
}

static long Steps(int block)
{
    long steps = 0;
    for (long start = block * 100_000L + 1; start <= (block + 1) * 100_000L; start++)
        for (long n = start; n != 1; steps++) n = n % 2 == 0 ? n / 2 : 3 * n + 1;
    return steps;
}
