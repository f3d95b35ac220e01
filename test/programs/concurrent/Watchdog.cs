// Timers, polling on a volatile flag, and cancellation that is linked across workers.
using var shutdown = new CancellationTokenSource();
var state = new State();
var spinner = new Thread(() => { while (!state.IsStopping) { } Console.WriteLine(state.Reason); });
spinner.Start();

var workers = Enumerable.Range(0, 3).Select(worker => Task.Run(async () =>
{
    using var linked = CancellationTokenSource.CreateLinkedTokenSource(shutdown.Token);
    using var ticks = new PeriodicTimer(TimeSpan.FromMilliseconds(5));
    try
    {
        while (await ticks.WaitForNextTickAsync(linked.Token)) Interlocked.Or(ref state.Heard, 1 << worker);
    }
    catch (OperationCanceledException) { }
    return $"worker {worker} stopped: {linked.IsCancellationRequested}";
})).ToArray();

shutdown.Token.Register(() =>
{
    state.Reason = $"heard {state.Heard:b}";
    state.IsStopping = true;
});
await using var watchdog = new Timer(_ => { if (Volatile.Read(ref state.Heard) == 0b111) shutdown.Cancel(); }, null, 0, 10);
string[] lines = await Task.WhenAll(workers);
spinner.Join();
Console.WriteLine(string.Join('\n', lines));

class State
{
    public volatile bool IsStopping;
    public int Heard;
    public string Reason;
}
