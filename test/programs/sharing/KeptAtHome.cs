// Work that only passes a lock round is taken home, and the report says why.
// nodes: 2
// report: work.filter(each => each.keptBecause === 'synchronisation' && each.source?.includes('KeptAtHome.cs:')).length >= 1
// report: sum('messagesSent') < 20000
var gate = new object();
long total = 0;
Thread.Sleep(1500);
Parallel.For(0, 3_000_000, i => { Thread.SpinWait(2); lock (gate) total += i; });
Console.WriteLine(total);

var turnstile = new SemaphoreSlim(1);
await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Run(async () =>
{
    Thread.SpinWait(200_000);
    for (int i = 0; i < 100_000; i++)
    {
        await turnstile.WaitAsync();
        total++;
        turnstile.Release();
    }
})));
Console.WriteLine(total);
