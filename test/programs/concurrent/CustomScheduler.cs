// A message loop with its own SynchronizationContext, as in a GUI: work goes to the pool, and awaits come back.
using System.Collections.Concurrent;

var loop = new MessageLoop();
SynchronizationContext.SetSynchronizationContext(loop);
int mainThread = Environment.CurrentManagedThreadId, reports = 0;
var request = new AsyncLocal<string>();
IProgress<int> progress = new Progress<int>(amount => reports += amount);
Task all = Task.WhenAll(Enumerable.Range(1, 6).Select(Handle)).ContinueWith(done =>
{
    foreach (string line in done.Result) Console.WriteLine(line);
    loop.Queue.CompleteAdding();
}, TaskScheduler.FromCurrentSynchronizationContext());
foreach (Action action in loop.Queue.GetConsumingEnumerable()) action();
Console.WriteLine($"{reports} reported, {all.Status}");

async Task<string> Handle(int number)
{
    request.Value = $"request {number}";
    string answer = await Task.Run(() =>
    {
        progress.Report(number);
        return $"{request.Value} on the pool: {Thread.CurrentThread.IsThreadPoolThread}";
    });
    return $"{answer}, back on the loop: {Environment.CurrentManagedThreadId == mainThread}";
}

class MessageLoop : SynchronizationContext
{
    public BlockingCollection<Action> Queue { get; } = [];
    public override void Post(SendOrPostCallback callback, object state) => Queue.Add(() => callback(state));
}
